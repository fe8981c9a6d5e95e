// Reads a line between its nodes, never across the jump in gamma at an exercise boundary.
#pragma once

#include "engine/estimate.hpp"
#include "kernels/line.hpp"

namespace exdiv::detail::grid {

/// A line that has been carried back to `time`, where the escrow over the strike is `escrow`.
struct Moment {
  const kernels::Line* line = nullptr;
  double time = 0, escrow = 0;
  bool exercising = false;  ///< then a node that is worth its payoff is in the exercise region
};

/// With a smaller step than this, `read_spot` may need more than the nodes beside the spot.
constexpr double close_nodes = 1e-4;

/// Today's value and its derivatives.
Estimate read_spot(const Problem& problem, const Moment& today);

/// Reads again those values of a finer `line` that were interpolated across a boundary of `later`.
/// If that line is only a few of the later steps wide, the doubt at its middle is the price's.
Doubt reread_beside_boundaries(const Problem& problem, const Moment& later,
                               const kernels::Linear& paid, const kernels::Line& line);

}  // namespace exdiv::detail::grid
