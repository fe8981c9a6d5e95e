// The values from which an interval starts: those just before the event at its end.
// `scratch` holds a double for each node.
#pragma once

#include "engine/grid/interval.hpp"

namespace exdiv::detail::grid {

/// The x at which the payoff bends.
double strike_position(const Interval& last);

void start_at_expiry(const kernels::Line& line, const Interval& last, double* scratch);

/// The solution just after an event.
struct Later {
  const kernels::Line& line;
  const Interval& interval;
  double ruined_value;  ///< of the option on a worthless share
};

/// Pays the dividends, and lets the holder exercise. Returns the x beyond which that is done, or
/// NaN.
double start_at_event(const kernels::Line& line, const Interval& interval, const Later& later,
                      double* scratch);

}  // namespace exdiv::detail::grid
