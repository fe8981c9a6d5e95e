// One option on uniform lines, from expiry back to today. kernels/line.hpp has the variables.
#pragma once

#include <optional>
#include <vector>

#include "engine/estimate.hpp"
#include "engine/uniform/resolution.hpp"
#include "model/claim.hpp"

namespace exdiv::detail::uniform {

/// What a stage chose.
struct Choices {
  std::optional<double> quiet_share;      ///< of its time
  std::optional<int> shift;               ///< of its line along the later one, if they share nodes
  std::optional<int> reach;               ///< of its Gaussian sum
  std::optional<int> quiet_steps, steps;  ///< before exercise begins, and after
};

/// A resolution, and what the first solve at it chose. Later solves keep to that if they can.
struct Level {
  Resolution resolution{};
  std::vector<Choices> choices;
};

/// Keeps its memory from one option to the next, and nothing else.
class Solver {
 public:
  /// `stages` may have been laid out for a problem with a slightly different volatility or rate.
  /// Solves at one level then differ smoothly.
  Estimate solve(const Problem& problem, const Claim& claim, const std::vector<Stage>& stages,
                 Level& level);

  /// Of the last solve, in nodes × steps.
  double work() const { return work_; }
  /// Whether it made the same choices as the solve before it.
  bool chose_alike() const { return sizes_ == earlier_sizes_; }

 private:
  class Rollback;

  std::vector<double> line_memory_, scratch_memory_;
  double work_ = 0;
  std::vector<int> sizes_, earlier_sizes_;
};

}  // namespace exdiv::detail::uniform
