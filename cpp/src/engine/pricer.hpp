// The default method on one option: which route it takes, and its Greeks and volatility on it.
#pragma once

#include <memory>
#include <optional>

#include "engine/estimate.hpp"
#include "engine/grid/grid.hpp"
#include "exdiv/book.hpp"

namespace exdiv::detail {

/// Keeps its memory from one option to the next. No result depends on an earlier option.
class Pricer {
 public:
  explicit Pricer(double tolerance) : tolerance_(tolerance) {}

  // The outcome must not be certain.
  double price(const Problem& problem);
  Greeks greeks(const Problem& problem);
  /// Overwrites the problem's volatility.
  ImpliedVol implied_vol(Problem& problem, double quote);

  /// The estimated error of the last answer, as a share of max(spot, strike).
  double error() const { return error_; }

 private:
  enum class Route { formula, integral, grid, general };

  void refine(const Problem& problem, double tolerance);
  ImpliedVol search(Problem& problem, double quote);
  std::optional<double> corrected_rough_vol(Problem& problem, double quote);
  double repeat(const Problem& nearby, const Problem& refined);

  double tolerance_;
  Route route_ = Route::formula;
  Estimate estimate_;
  double error_ = 0;
  grid::Route grid_;
  Problem anchor_;
  std::unique_ptr<Pricer> rough_;  // at the loosest tolerance, once it is needed
};

}  // namespace exdiv::detail
