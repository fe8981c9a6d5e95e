// One option on uniform lines, from expiry back to today. kernels/line.hpp has the variables.
#pragma once

#include <utility>
#include <vector>

#include "engine/grid/layout.hpp"
#include "engine/grid/start.hpp"

namespace exdiv::detail::grid {

struct Resolution {
  double nodes;  ///< in a standard deviation
  double steps;  ///< in an interval that starts today
};

/// Keeps its memory from one option to the next, and nothing else.
class Solver {
 public:
  /// Lays out the lines for this problem, and for others close to it.
  void prepare(const Problem& problem, double reach);

  /// With `same_steps`, each interval takes as many steps as it did in the last solve, so that the
  /// difference between the two is smooth.
  Local solve(const Problem& problem, const Resolution& resolution, bool same_steps = false);

  /// On all the lines together.
  double node_total(const Resolution& resolution) const;

 private:
  void allocate(const Resolution& resolution);
  void place_line(const Interval& interval, const Resolution& resolution, double anchor);
  void cross_event(const Interval& interval, const Later& later, const Resolution& resolution);
  kernels::Contacts diffuse(const Interval& interval, const Resolution& resolution,
                            bool same_steps);
  void diffuse_freely(const Interval& interval, double duration, int steps);

  std::vector<Span> spans_;
  std::vector<std::pair<int, int>>
      steps_;  // in each interval: before exercise can begin, and after
  std::vector<double> memory_;
  double* scratch_ = nullptr;
  kernels::Line line_{}, later_line_{};
};

}  // namespace exdiv::detail::grid
