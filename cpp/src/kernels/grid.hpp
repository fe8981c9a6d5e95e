// Time steps on a line, with exercise and walls.
#pragma once

#include "kernels/line.hpp"

namespace exdiv::kernels {

/// Step j, at index j − 1, ends at `time`. There the derivative of w is taken to be
/// (w − Σ weight × earlier w) / γ. A march scales the times so that its last step ends it.
struct StepRules {
  static constexpr int most_steps = 1024, order = 4;

  double time[most_steps], gamma[most_steps];
  double weight[order][most_steps];  ///< of the values 1, 2, … steps back
};

struct March {
  const StepRules& rules;
  int steps;
  double variance;
  /// ∫ r and ∫ q from the march's start back to the end of steps 1, 2, …, in whole eights.
  const double *interest, *yield;
  double sign;        ///< exercise pays sign × (share + escrow − 1); 0 if there is none
  double escrow;      ///< at the start
  double on_wall[2];  ///< the values there
};

/// The doubles of scratch memory that a march needs.
[[maybe_unused]] static constexpr int march_memory(int count, int steps) {
  return 7 * (count + 8) + 10 * (whole_eights(steps) + 8);
}

/// Goes back in time. With a wall the nodes stand still, and (r − q) / σ² must be constant;
/// otherwise they follow the forward. Calls `poll` every 64 steps.
EXDIV_DECLARE_KERNEL(void march(Line& line, const March& plan, double* scratch, void (*poll)()))

}  // namespace exdiv::kernels
