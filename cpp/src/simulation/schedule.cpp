#include "simulation/schedule.hpp"

#include <stdexcept>

#include "model/dividends.hpp"

namespace exdiv::detail::simulation {
namespace {

using kernels::Corridor;
using kernels::PathStep;

// The bridge knows whether a step hit, but not when, and it takes the barrier as straight. These
// many steps discount a rebate within rT/256 of itself, and follow an escrow's curve closer still.
constexpr int steps_to_time_a_hit = 128;

// Exercise at these many steps alone is worth less than at any time by about rT/1000 of the price.
constexpr int steps_to_exercise = 256;

int step_count(const Problem& problem, const MonteCarlo& method) {
  if (method.steps) return *method.steps;
  const auto& barrier = problem.barrier;
  const bool continuous = barrier && barrier->continuous;
  if (continuous && !method.bridge) {
    throw std::invalid_argument(
        "without the bridge a continuous barrier is watched only at the steps; give steps");
  }
  if (problem.exercise == Exercise::american) return steps_to_exercise;
  if (!continuous) return 1;
  const bool pays_at_hit = barrier->knock == Knock::out && barrier->rebate > 0;
  return pays_at_hit || problem.model == DividendModel::escrowed ? steps_to_time_a_hit : 1;
}

Corridor corridor_of(const BarrierTerms& barrier, double escrow) {
  Corridor corridor;
  if (barrier.lower > escrow) corridor.lower = std::log(barrier.lower - escrow);
  if (barrier.has_upper()) corridor.upper = std::log(std::max(barrier.upper - escrow, 1e-300));
  return corridor;
}

// The first image left out weighs exp(−2 (k w)² / v) ≤ e⁻⁴⁰. A corridor narrower than a quarter of
// a deviation is survived with probability e⁻⁷⁹, so it is closed instead.
void add_images(const BarrierTerms& barrier, PathStep& step) {
  if (!barrier.has_upper() || step.end.lower == Corridor{}.lower) return;
  const double width = (step.end.upper - step.end.lower) / step.deviation;
  if (width < 0.25) step.end.upper = step.end.lower;
  step.images = static_cast<int>(std::ceil(std::sqrt(20.0) / std::max(width, 0.25)));
}

}  // namespace

Schedule schedule_of(const Problem& problem, const MonteCarlo& method) {
  const Shift shift(problem);
  const std::vector<int> counts = problem.steps_by_interval(step_count(problem, method), 1);
  const auto& barrier = problem.barrier;
  Schedule schedule{{}, {}, {0.0}, {shift.before(0, 0)}};
  const bool american = problem.exercise == Exercise::american;
  double discount =
      (barrier && barrier->rebate > 0) || problem.exercise != Exercise::european ? 1 : 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const Event& event = problem.events[i];
    const double dt = (event.time - problem.start_of(i)) / counts[i];
    const double rate = problem.during(problem.rate, i), vol = problem.during(problem.vol, i);
    const double half_discount = std::exp(-0.5 * rate * dt);
    for (int left = counts[i] - 1; left >= 0; --left) {
      const double time = event.time - left * dt;
      PathStep step;
      step.drift = (rate - problem.during(problem.yield, i) - 0.5 * vol * vol) * dt;
      step.deviation = std::max(vol * std::sqrt(dt), 1e-100);
      step.discount_during = discount * half_discount;
      step.discount_after = discount = step.discount_during * half_discount;
      step.escrow_before = shift.before(i, time);
      const double escrow = step.escrow_after = shift.before(left == 0 ? i + 1 : i, time);
      if (left == 0) {
        step.retained = event.retained;
        step.cash = problem.model == DividendModel::spot ? event.cash : 0;
        step.pays = step.retained < 1 || step.cash > 0;
      }
      if (barrier && barrier->continuous) {
        step.continuous = true;
        step.bridged = method.bridge;
        step.start = corridor_of(*barrier, schedule.escrows.back());
        step.end = corridor_of(*barrier, step.escrow_before);
        if (method.bridge) add_images(*barrier, step);
        if (!method.bridge) step.discount_during = discount;
      }
      step.watched = barrier && left == 0 && (barrier->continuous ? event.pays() : event.monitored);
      if (step.watched) step.after = corridor_of(*barrier, escrow);
      schedule.steps.push_back(step);
      schedule.events.push_back(left == 0 ? event : Event{time, 1, 0, american});
      schedule.times.push_back(time);
      schedule.escrows.push_back(escrow);
    }
  }
  return schedule;
}

}  // namespace exdiv::detail::simulation
