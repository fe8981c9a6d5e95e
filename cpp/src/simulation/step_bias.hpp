// How far the steps of a simulation may bias a price, under a local volatility.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail::simulation {

/// As a share of the spot, from the interval that ends at `events[interval]`, if it takes `steps`.
/// It does not move when a rate or the volatility is bumped.
double step_bias(const Problem& problem, std::size_t interval, double steps);

}  // namespace exdiv::detail::simulation
