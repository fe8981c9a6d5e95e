// The route for calls and puts with discrete dividends: the grid, refined until it is accurate.
#pragma once

#include "engine/estimate.hpp"
#include "engine/grid/solver.hpp"

namespace exdiv::detail::grid {

class Route {
 public:
  /// For a problem that `suits` the grid.
  Estimate refine(const Problem& problem, double tolerance);
  /// A problem close to the one last refined, on the same nodes and steps.
  Local repeat(const Problem& problem) { return solver_.solve(problem, resolution_, true); }

 private:
  Solver solver_;
  Resolution resolution_{};
};

}  // namespace exdiv::detail::grid
