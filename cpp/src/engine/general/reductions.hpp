// Problems that need no grid, and the units in which the others are solved.
#pragma once

#include <optional>

#include "model/problem.hpp"

namespace exdiv::detail::general {

/// The value by Black's formula, or along the forward path if the volatility is too small to
/// matter.
std::optional<Local> closed_form(const Problem& problem);

/// The same problem with every sum of money divided by `unit`.
Problem in_units_of(double unit, Problem problem);

}  // namespace exdiv::detail::general
