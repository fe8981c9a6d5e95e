// The route that prices every contract: barriers, Bermudan dates, curves, every dividend model.
#pragma once

#include "engine/estimate.hpp"

namespace exdiv::detail::general {

/// Refines until the price is within `tolerance` × max(spot, strike). The outcome is not certain.
Estimate refine(const Problem& problem, double tolerance);

/// One level, from 0 up. The grid is laid out for `anchor`, which differs from `problem` at most in
/// its volatility and rate, so that differences between nearby problems are smooth.
Local solve(const Problem& problem, const Problem& anchor, double tolerance, int level);

}  // namespace exdiv::detail::general
