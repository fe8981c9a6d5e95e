// From one event back to the one before, in units of the strike.
#pragma once

#include "engine/carry.hpp"
#include "kernels/line.hpp"

namespace exdiv::detail::grid {

struct Interval {
  std::size_t index;
  bool call, american, exercise_at_end;
  double end, duration, retained, cash;
  double spot, vol, rate, yield;
  Carry carry;

  Interval(const Problem& problem, std::size_t i)
      : index(i),
        call(problem.kind == Kind::call),
        american(problem.exercise == Exercise::american),
        exercise_at_end(problem.events[i].exercise),
        end(problem.events[i].time),
        duration(end - problem.start_of(i)),
        retained(problem.events[i].retained),
        cash(problem.events[i].cash / problem.strike),
        spot(problem.spot / problem.strike),
        vol(problem.vol.after(0)),
        rate(problem.rate.after(0)),
        yield(problem.yield.after(0)),
        carry(problem) {}

  double sign() const { return call ? 1 : -1; }
  double x_of(double forward) const { return -sign() * std::log(forward); }
  /// Where today's spot lies on the first interval's line, in steps.
  double spot_position(const kernels::Line& line) const {
    return (x_of(spot) - sign() * (rate - yield) * duration - line.origin) / line.step;
  }

  kernels::Obstacle obstacle() const {
    if (!american || !carry.rewards_exercise()) return kernels::Obstacle::none;
    // With a negative yield, a put on a cheap share waits for a dividend where a dearer one does
    // not.
    const bool bounded = carry.gained < 0 || (carry.lost < 0 && !call && cash > 0);
    return bounded ? kernels::Obstacle::between : kernels::Obstacle::left;
  }
};

}  // namespace exdiv::detail::grid
