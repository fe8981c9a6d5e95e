// The route for options that Black and Scholes' formula prices exactly.
#pragma once

#include <cstddef>

#include "exdiv/auto.hpp"
#include "kernels/black.hpp"
#include "model/problem.hpp"

namespace exdiv::detail::formula {

/// A lognormal share, no barrier, and no gain from early exercise.
bool suits(const Problem& problem);

Greeks greeks(const Problem& problem);

// `local` is the value by the formula.
double speed(const Problem& problem, const Local& local);  ///< ∂gamma/∂spot
Sensitivities sensitivities(const Problem& problem, const Local& local);

/// Gathers quotes, and implies their volatilities eight at a time.
class Inverter {
 public:
  /// `answer` is written by this call, a later one, or `flush`. The outcome must not be certain.
  void add(const Problem& problem, double quote, ImpliedVol& answer);
  void flush();

 private:
  kernels::BlackQuotes quotes_;
  ImpliedVol* answers_[kernels::BlackQuotes::size];
  int count_ = 0;
};

}  // namespace exdiv::detail::formula
