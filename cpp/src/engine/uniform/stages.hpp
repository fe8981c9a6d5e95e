// Cuts an option's life into stages, each of which gets a line of its own.
#pragma once

#include <vector>

#include "engine/carry.hpp"

namespace exdiv::detail::uniform {

struct Stage {
  double start, end;
  std::size_t event;        ///< the first at or after its end
  double variance, drift;   ///< ∫ σ² and ∫ (r − q) over it
  double variance_to_end;   ///< from today
  Carry carry_less_best{};  ///< a difference from `carry_of`, so that it holds for bumped rates

  // Its line at its end, in the logarithm of the share over the strike.
  double low = 0, centre = 0, high = 0;
  bool lower_wall = false, upper_wall = false;  ///< an end is on a continuous barrier
  double reach = 0;      ///< in standard deviations, beyond which nothing counts
  double deviation = 0;  ///< the length that the spacing is a share of

  bool has_wall() const { return lower_wall || upper_wall; }
};

/// Whether a barrier is watched continuously.
inline bool has_walls(const Problem& problem) {
  return problem.barrier && problem.barrier->continuous;
}

/// The values within a stage that favour exercise most.
inline Carry carry_in(const Problem& problem, const Stage& stage) {
  const Carry best = carry_of(problem);
  return {best.gained + stage.carry_less_best.gained, best.lost + stage.carry_less_best.lost};
}

/// How far the forward would move from today to a stage's end at that stage's pace, in standard
/// deviations: the most of any stage. Beside a boundary, the value varies over a layer that much
/// thinner than a deviation.
double drift_in_deviations(const std::vector<Stage>& stages);

/// What happens at a stage's end: nothing, if it ends at a step of a curve.
inline Event event_after(const Problem& problem, const Stage& stage) {
  const Event& next = problem.events[stage.event];
  return stage.end == next.time ? next : Event{stage.end};
}

/// Stages end at the events, and at the steps of a curve that a time step could not cross within
/// the tolerance.
void cut_into_stages(const Problem& problem, double tolerance, std::vector<Stage>& stages);

}  // namespace exdiv::detail::uniform
