// The grid's time steps, which are laid out in variance.
#pragma once

#include "kernels/grid.hpp"
#include "model/problem.hpp"

namespace exdiv::detail::uniform {

const kernels::StepRules& step_rules();

/// The time before `time` since which the variance comes to `variance`, or 0 if there is none.
double time_before(const Curve& vol, double time, double variance);

/// Writes ∫ r and ∫ q for a march from `to` back to `from`, as `kernels::March` reads them.
void accrue(const Problem& problem, double from, double to, int steps, double* interest,
            double* yield);

}  // namespace exdiv::detail::uniform
