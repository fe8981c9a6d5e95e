#include "simulation/schedule.hpp"

#include <stdexcept>

#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail::simulation {
namespace {

using kernels::Corridor;
using kernels::PathStep;

// The bridge knows whether a step hit, but not when, and it takes the barrier as straight. These
// many steps discount a rebate within rT/256 of itself, and follow an escrow's curve closer still.
constexpr int steps_to_time_a_hit = 128;

// Waiting for the end of a step costs a put's holder less than the strike's interest over one.
constexpr int steps_to_exercise = 256;

// The regression hedges each step with a parabola, which leaves much of a long one's noise.
constexpr int steps_to_hedge = 32;

// Under a local volatility a step lasts at most √(tT) over this, for the interval's end t. A smile
// is narrower early on, and its steps are then shorter: at most t over the second number, since a
// bumped spot starts in the steep wings of the first rows.
constexpr int steps_to_follow_a_smile = 128, steps_from_today = 64, most_tables = 5000;

int step_count(const Problem& problem, const MonteCarlo& method) {
  if (method.steps) return *method.steps;
  const auto& barrier = problem.barrier;
  const bool continuous = barrier && barrier->continuous;
  if (continuous && !method.bridge) {
    throw std::invalid_argument(
        "without the bridge a continuous barrier is watched only at the steps; give steps");
  }
  if (problem.exercise == Exercise::american) return steps_to_exercise;
  const int fewest = problem.exercise == Exercise::bermudan ? steps_to_hedge : 1;
  if (!continuous) return fewest;
  const bool pays_at_hit = barrier->knock == Knock::out && barrier->rebate > 0;
  return pays_at_hit || problem.model == DividendModel::escrowed ? steps_to_time_a_hit : fewest;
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
  if (!barrier.has_upper() || step.end.lower <= Corridor{}.lower) return;
  const double width = (step.end.upper - step.end.lower) / step.deviation;
  if (width < 0.25) step.end.upper = step.end.lower;
  step.images = static_cast<int>(std::ceil(std::sqrt(20.0) / std::max(width, 0.25)));
}

// Into how many parts each step of an interval is cut. An announcement is brief but carries much
// variance, so the rule is also applied to that, coarsely enough that bumps seldom change a count.
int parts_of_a_step(const Problem& problem, std::size_t interval, int steps) {
  if (!problem.smiles) return 1;
  const auto parts_by = [&](const Curve& vol) {
    const double end = problem.events[interval].time;
    const double scale = vol.integral_of_square(0, end) * vol.integral_of_square(0, problem.expiry);
    const double step = vol.integral_of_square(problem.start_of(interval), end) / steps;
    return step * steps_to_follow_a_smile / std::sqrt(std::max(scale, 1e-300)) * (1 - 1e-9);
  };
  const double by_variance =
      std::exp2(std::logb(std::max(parts_by(problem.smiles->typical()), 1.0)));
  const double age = problem.start_of(interval) / problem.events[interval].time;
  const double by_age = steps_from_today * (1 - age) / steps * (1 - 1e-9);
  return static_cast<int>(std::ceil(std::max({parts_by(1.0), by_variance, by_age})));
}

// The table is finest within three deviations of the spot, and as far as the forward has moved. It
// must also hold the bumped spots of the Greeks, however brief the first interval is.
LocalSteps table_for(const Problem& problem, const Shift& shift, std::size_t interval,
                     const PathStep& step, double dt) {
  require_between("the number of dates in a simulation with a local volatility",
                  problem.events.size(), 1, most_tables);
  checkpoint();
  const double end = problem.events[interval].time;
  double moved = std::abs(std::log(problem.growth(0, end))) + deviation_of(problem) / 8 + 1e-9;
  for (std::size_t i = 0; i < interval; ++i) {
    moved += 1 - problem.events[i].ex_dividend(problem.spot) / problem.spot;
  }
  return {problem.smile_during(interval),
          {dt, problem.during(problem.rate, interval) - problem.during(problem.yield, interval),
           shift.before(interval, 0.5 * (problem.start_of(interval) + end)), step.deviation,
           std::log(problem.spot - shift.before(0, 0)),
           3 * std::sqrt(problem.vol.integral_of_square(0, end)) + moved}};
}

void watch_throughout(const BarrierTerms& barrier, bool bridge, const Schedule& schedule,
                      PathStep& step) {
  step.continuous = true;
  step.bridged = bridge;
  step.start = corridor_of(barrier, schedule.escrows.back());
  step.end = corridor_of(barrier, step.escrow_before);
  if (step.local.nodes != nullptr) {
    step.start = schedule.tables.back().in_bridge_terms(step.start);
    step.end = schedule.tables.back().in_bridge_terms(step.end);
  }
  if (bridge) add_images(barrier, step);
  if (!bridge) step.discount_during = step.discount_after;
}

}  // namespace

Schedule schedule_of(const Problem& problem, const MonteCarlo& method) {
  const Shift shift(problem);
  const std::vector<int> counts = problem.steps_by_interval(step_count(problem, method), 1);
  const auto& barrier = problem.barrier;
  Schedule schedule{{}, {}, {0.0}, {shift.before(0, 0)}, {}};
  const bool american = problem.exercise == Exercise::american;
  const bool early = problem.exercise != Exercise::european;
  double discount = early || (barrier && barrier->rebate > 0) ? 1 : 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const Event& event = problem.events[i];
    const int parts = parts_of_a_step(problem, i, counts[i]), count = counts[i] * parts;
    const double dt = (event.time - problem.start_of(i)) / count;
    const double rate = problem.during(problem.rate, i), vol = problem.during(problem.vol, i);
    const double half_discount = std::exp(-0.5 * rate * dt);
    PathStep diffusion;
    diffusion.drift = (rate - problem.during(problem.yield, i) - 0.5 * vol * vol) * dt;
    diffusion.deviation = std::max(vol * std::sqrt(dt), 1e-100);
    if (problem.smiles) {
      schedule.tables.push_back(table_for(problem, shift, i, diffusion, dt));
      diffusion.local = schedule.tables.back().table();
    }
    for (int left = count - 1; left >= 0; --left) {
      const double time = event.time - left * dt;
      const bool whole = left % parts == 0;  // It ends one of the steps that were asked for.
      PathStep step = diffusion;
      step.discount_during = discount * half_discount;
      step.discount_after = discount = step.discount_during * half_discount;
      step.escrow_before = shift.before(i, time);
      step.escrow_after = shift.before(left == 0 ? i + 1 : i, time);
      if (left == 0) {
        step.retained = event.retained;
        step.cash = problem.model == DividendModel::spot ? event.cash : 0;
        step.pays = step.retained < 1 || step.cash > 0;
      }
      if (barrier && barrier->continuous && (method.bridge || whole)) {
        watch_throughout(*barrier, method.bridge, schedule, step);
      }
      step.watched = barrier && left == 0 && (barrier->continuous ? event.pays() : event.monitored);
      if (step.watched) step.after = corridor_of(*barrier, step.escrow_after);
      schedule.steps.push_back(step);
      schedule.events.push_back(left == 0 ? event : Event{time, 1, 0, american && whole});
      schedule.times.push_back(time);
      schedule.escrows.push_back(step.escrow_after);
    }
  }
  return schedule;
}

}  // namespace exdiv::detail::simulation
