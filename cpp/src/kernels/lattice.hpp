// One backward step of a tree.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// values[j] becomes the greater of Σ weights[b] values[j + b] and slope × powers[j] + offset.
struct LatticeStep {
  static constexpr int overrun = 16;  ///< both arrays need this much room after `count`

  int branches, count;
  double weights[3];
  double slope, offset;
  const double* powers;
};

EXDIV_DECLARE_KERNEL(void step_lattice(const LatticeStep& step, double* values))

}  // namespace exdiv::kernels
