// The route for all that a uniform line can price: the grid, refined until it is accurate.
#pragma once

#include <optional>

#include "engine/grid/solver.hpp"

namespace exdiv::detail::grid {

class Route {
 public:
  /// Nothing if the problem does not suit the grid.
  std::optional<Estimate> refine(const Problem& problem, const Claim& claim, double tolerance);
  /// One solve, planned for the tolerance, with no check of its error.
  std::optional<Estimate> solve(const Problem& problem, const Claim& claim, double tolerance);

  /// A problem close to the one last refined, on the same nodes and steps.
  Local repeat(const Problem& problem) {
    return solver_.solve(problem, claim_, stages_, level_).local;
  }
  /// The problem last refined, some levels finer. Nothing if that is too much work.
  std::optional<Estimate> finer(const Problem& problem, int levels);
  /// Whether the last two solves differ with no jump from a change of plan.
  bool chose_alike() const { return solver_.chose_alike(); }

 private:
  bool prepare(const Problem& problem, const Claim& claim, double tolerance);
  Estimate next_level(const Problem& problem, const Resolution& resolution);

  Solver solver_;
  Claim claim_;
  std::vector<Stage> stages_;
  Level level_;
};

}  // namespace exdiv::detail::grid
