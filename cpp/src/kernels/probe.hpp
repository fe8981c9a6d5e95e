// The elementary functions of the kernels, on arrays, so that they can be tested.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// Writes exp, log and the normal distribution function of eight values.
EXDIV_DECLARE_KERNEL(void elementary(const double* x, double* exps, double* logs, double* cdfs))

}  // namespace exdiv::kernels
