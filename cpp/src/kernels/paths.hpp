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

/// x moves by a + b Z + c Z². `place` stands for x at a continuous barrier.
struct LocalNode {
  double a, b, c, place;
};

/// Node `side` + j is where d / (|d| + width) = j / (side + 1), for d = x − centre. Between nodes
/// it is linear in that, and beyond them flat.
struct LocalTable {
  const LocalNode* nodes = nullptr;
  double centre = 0, width = 0, side = 0;
};

/// x moves by drift + deviation × a normal, or by the table if there is one. Then come the
/// dividends.
struct PathStep {
  double drift, deviation;
  LocalTable local;
  double retained = 1, cash = 0;  ///< of exp x
  bool pays = false;

  bool continuous = false;  ///< the barrier is watched before the dividends
  bool bridged = false;     ///< and so is the chance of a crossing within the step
  int images = 0;           ///< the bridge's reflections on each side, between two barriers
  Corridor start, end;      ///< of the step

  bool watched = false;  ///< after the dividends
  Corridor after;
  double discount_during = 0, discount_after = 0;  ///< 0 if nothing can be paid before expiry
  double escrow_before = 0, escrow_after = 0;      ///< the share less exp x, beside the dividends
};

/// A run of rising edges in x. The region is above an odd number of them.
struct Region {
  size_t first = 0, count = 0;
};

/// Where the holder exercises at the end of a step, on each side of its dividends.
struct Choice {
  Region before, after;
};

struct Rights {
  const double* edges;
  const Choice* choices;  ///< for each step
  double sign, strike;
  bool knock_in = false;
  double at_lower = 0, at_upper = 0;  ///< what exercise adds to the rebate on a continuous barrier
};

struct PathEnds {
  double share[path_lanes];
  double undivided[path_lanes];  ///< exp(x − start), with no discrete dividends and no table
  double survival[path_lanes];   ///< the chance that the barrier was not touched, nor exercise came
  double hit[path_lanes];        ///< the value today of 1, paid at the touch

  // With rights the undivided path stops with the option, and is carried on by its mean.
  double exercised[path_lanes];  ///< the chance of early exercise
  double paid[path_lanes];       ///< its value today
  double variance[path_lanes];   ///< of the log of the undivided path, that was still to come
};

/// `rights` is null for a European option. `normals` has a row for each step, and is multiplied by
/// `sign`. `trace`, unless it is null, gets a row of exp x for each step.
EXDIV_DECLARE_KERNEL(void walk(const PathStep* steps, size_t count, const Rights* rights,
                               double start, const double* normals, double sign, PathEnds& ends,
                               double* trace))

/// The same, from each path's own exp x.
EXDIV_DECLARE_KERNEL(void walk_from(const PathStep* steps, size_t count, const Rights* rights,
                                    const double* starts, const double* normals, PathEnds& ends,
                                    double* trace))

}  // namespace exdiv::kernels
