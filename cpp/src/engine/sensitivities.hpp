// The derivatives beyond the Greeks, from a few more solves on the Greeks' own grid.
#pragma once

#include "engine/valuation.hpp"
#include "exdiv/auto.hpp"

namespace exdiv::detail {

/// Difference quotients over a step in one input. NaN if they were not taken.
struct Slope {
  double step = NAN, price = NAN, delta = NAN;
};

inline Slope slope_between(const Local& from, const Local& to, double step) {
  return {step, (to.price - from.price) / step, (to.delta - from.delta) / step};
}

/// What the solves for the Greeks may have given besides.
struct Byproducts {
  double speed = 0;  ///< ∂gamma/∂spot
  bool beside_boundary = false;
  Slope by_vol{}, by_rate{};  ///< over tiny steps, where the value is smooth enough for them
};

inline bool is_exercised(const Problem& problem, const Local& local) {
  return problem.exercise_today && local.gamma == 0 && local.theta == 0 && local.price > 0 &&
         local.price == problem.payoff(problem.spot);
}

/// ∂delta/∂t today, from the pricing equation's derivative by the spot.
double charm_from_equation(const Problem& problem, const Local& local, double speed);

/// `valuation` has just given these Greeks, to `tolerance`. `scratch` lends its memory.
Sensitivities sensitivities_from(const Problem& problem, const Greeks& greeks,
                                 const Byproducts& known, Valuation& valuation, double tolerance,
                                 Problem& scratch);

Sensitivities certain_sensitivities(const Problem& problem);

constexpr Sensitivities missing_sensitivities{
    {NAN, NAN, NAN, NAN, NAN, NAN}, NAN, NAN, NAN, NAN, NAN};

}  // namespace exdiv::detail
