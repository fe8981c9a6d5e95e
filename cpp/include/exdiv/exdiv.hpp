// The whole public interface, and its questions for one option at a time.
#pragma once

#include "exdiv/auto.hpp"
#include "exdiv/exercise_boundary.hpp"
#include "exdiv/heat_equation.hpp"
#include "exdiv/high_order.hpp"
#include "exdiv/lattice.hpp"
#include "exdiv/monte_carlo.hpp"
#include "exdiv/random.hpp"
#include "exdiv/tridiagonal.hpp"

namespace exdiv {

template <class Method = Auto>
double price(const Option& option, const Market& market, const Method& method = {}) {
  return price(Book({option}, market), method).front();
}

template <class Method = Auto>
Greeks greeks(const Option& option, const Market& market, const Method& method = {}) {
  return greeks(Book({option}, market), method).front();
}

inline Sensitivities sensitivities(const Option& option, const Market& market,
                                   const Auto& method = {}) {
  return sensitivities(Book({option}, market), method).front();
}

template <class Method = Auto>
ImpliedVol implied_vol(const Option& option, const Market& market, double price,
                       const Method& method = {}) {
  return implied_vol(Book({option}, market), std::vector<double>{price}, method).front();
}

}  // namespace exdiv
