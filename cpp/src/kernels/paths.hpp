// Eight simulated paths at a time, in x = the log of the share's lognormal part.
#pragma once

#include <stddef.h>

#include "kernels/philox.hpp"

namespace exdiv::kernels {

/// Stands for the log of zero, and its negative for a barrier that is not there.
constexpr double log_of_zero = -1e6;

/// A barrier's levels in x. A path survives strictly between them.
struct Corridor {
  double lower = 2 * log_of_zero, upper = -2 * log_of_zero;
};

/// x moves by drift + deviation × a normal. Then come the dividends.
struct PathStep {
  double drift, deviation;
  double retained = 1, cash = 0;  ///< of exp x
  bool pays = false;

  bool continuous = false;  ///< the barrier is watched before the dividends
  bool bridged = false;     ///< and so is the chance of a crossing within the step
  int images = 0;           ///< the bridge's reflections on each side, between two barriers
  Corridor start, end;      ///< of the step

  bool watched = false;  ///< after the dividends
  Corridor after;
  double discount_during = 0, discount_after = 0;  ///< of a rebate; 0 throughout without one
};

struct PathEnds {
  double share[path_lanes];
  double undivided[path_lanes];  ///< exp(x − start), had there been no discrete dividends
  double survival[path_lanes];   ///< the chance that the barrier was not touched
  double hit[path_lanes];        ///< the value today of 1, paid when it was
};

/// `normals` has a row for each step, and is multiplied by `sign`. `trace`, unless it is null, gets
/// a row of exp x for each step.
EXDIV_DECLARE_KERNEL(void walk(const PathStep* steps, size_t count, double start,
                               const double* normals, double sign, PathEnds& ends, double* trace))

}  // namespace exdiv::kernels
