// How fine a grid an option needs. benchmarks/accuracy.py counts the misses that the constants
// leave: in its families `listed`, `unchecked` and `dated_barriers` for single solves, and in the
// rest for two.
#pragma once

#include "engine/uniform/stages.hpp"

namespace exdiv::detail::uniform {

struct Resolution {
  double nodes;        ///< in a standard deviation
  double steps;        ///< in a stage that starts today; a later one takes a share of them
  double extra_steps;  ///< in every stage

  Resolution operator*(double factor) const {
    return {nodes * factor, steps * factor, extra_steps * factor};
  }
};

/// What keeps all but a few in ten thousand listed options within `error`, as a share of their
/// scale.
Resolution resolution_for(const Problem& problem, const std::vector<Stage>& stages, double error);

/// The share of the tolerance to plan for, if the solve is not to be checked.
double unchecked_aim(const Problem& problem, const std::vector<Stage>& stages, double tolerance);

/// Whether an option is in the ranges of listed ones, for which that was measured.
bool is_like_listed(const Problem& problem, const std::vector<Stage>& stages);

}  // namespace exdiv::detail::uniform
