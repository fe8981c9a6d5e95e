// One option on uniform lines, from expiry back to today. kernels/line.hpp has the variables.
#pragma once

#include <vector>

#include "engine/grid/layout.hpp"
#include "kernels/line.hpp"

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

 private:
  struct Interval;

  void allocate(const Resolution& resolution);
  void place_line(const Interval& interval, const Resolution& resolution, double anchor);
  void start_at_expiry(const Interval& interval, const Resolution& resolution);
  double start_at_event(const Interval& interval, const Interval& later);
  void add_ruin(const Interval& interval, double slope_at_zero);
  void diffuse(const Interval& interval, const Resolution& resolution, bool same_steps);
  void diffuse_freely(const Interval& interval, double duration, int steps);
  double spot_position(const Interval& interval) const;
  Local read_spot(const Problem& problem, const Interval& interval);

  std::vector<Span> spans_;
  std::vector<int> steps_;  // two for each interval: before exercise can begin, and after
  std::vector<double> memory_;
  double* scratch_ = nullptr;
  kernels::Line line_{}, later_{};
  kernels::Contacts contacts_;
  double ruined_value_ = 0;  // of the option on a worthless share, at the line's time
};

}  // namespace exdiv::detail::grid
