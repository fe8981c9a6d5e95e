// Problems that need no grid, and the units in which the others are solved.
#pragma once

#include <optional>

#include "model/problem.hpp"

namespace exdiv::detail::general {

/// With no more σ√T than this, a problem may be too certain for a grid.
constexpr double least_deviation = 1e-5;

/// The value along the forward path, if the volatility is too small to matter.
std::optional<Local> almost_certain(const Problem& problem);

/// The same problem with every sum of money divided by `unit`.
Problem in_units_of(double unit, Problem problem);

}  // namespace exdiv::detail::general
