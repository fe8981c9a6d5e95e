// The route for American options with no discrete dividend: an integral equation for the boundary.
#pragma once

#include <optional>

#include "engine/estimate.hpp"

namespace exdiv::detail::integral {

/// Nothing if the option lies outside the range in which this route meets the tolerance.
/// The level of the estimate is its number of iterations.
std::optional<Estimate> estimate(const Problem& problem, double tolerance);

/// A nearby problem, at the level of an estimate. Nothing if that leaves the route's range.
std::optional<Local> solve(const Problem& problem, int level);

}  // namespace exdiv::detail::integral
