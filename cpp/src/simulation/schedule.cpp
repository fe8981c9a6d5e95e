#include "simulation/schedule.hpp"

#include <stdexcept>

#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"
#include "numerics/parallel.hpp"
#include "simulation/step_bias.hpp"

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

// Detail in the table doubles the steps until their bias is this share of σ√T / √paths, which is
// about half the standard error with the control variate. They stop at as many as the regression
// takes. Moves that are not scaled to the detail have up to 50 times the bias.
constexpr double bias_in_noise = 0.1, unscaled_share = 0.02;
constexpr int most_steps_for_detail = 4096;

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

// The parts of each step of an interval, on a smooth table. An announcement is brief but carries
// much variance, so the rule is also applied to that, coarsely enough that bumps seldom change a
// count.
int fewest_parts(const Problem& problem, std::size_t interval, int steps) {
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

// How the steps of one interval follow a smile.
struct Cut {
  int parts = 1;       // of each step
  double bias = 0;     // that is left, as a share of the spot
  bool rough = false;  // as LocalSteps takes it
};

// The interval that gains most for the steps that it adds is doubled first.
std::vector<Cut> cut_steps(const Problem& problem, const MonteCarlo& method,
                           const std::vector<int>& counts) {
  std::vector<Cut> cuts(counts.size());
  if (!problem.smiles) return cuts;
  require_between("the number of dates in a simulation with a local volatility", counts.size(), 1,
                  most_tables);
  const auto steps_in = [&](std::size_t i) {
    return static_cast<double>(counts[i]) * cuts[i].parts;
  };
  std::vector<double> for_each_step(counts.size());
  double steps = 0, bias = 0;
  const auto cut = [&](std::size_t i, int parts) {
    bias -= cuts[i].bias;
    cuts[i].parts = parts;
    bias += cuts[i].bias = step_bias(problem, i, steps_in(i));
    for_each_step[i] = cuts[i].bias / steps_in(i);
  };
  for (std::size_t i = 0; i < counts.size(); ++i) {
    cut(i, fewest_parts(problem, i, counts[i]));
    steps += steps_in(i);
  }
  const double variance = problem.smiles->typical().integral_of_square(0, problem.expiry);
  const double allowed = (method.generator == Generator::sobol ? 0.5 : 1) * bias_in_noise *
                         std::sqrt(variance / static_cast<double>(method.paths));
  for (Cut& own : cuts) own.rough = own.bias * cuts.size() > unscaled_share * allowed;
  while (bias > allowed) {
    const std::size_t worst =
        std::max_element(for_each_step.begin(), for_each_step.end()) - for_each_step.begin();
    steps += steps_in(worst);
    if (steps > most_steps_for_detail) break;
    cut(worst, 2 * cuts[worst].parts);
  }
  return cuts;
}

// The table is finest within three deviations of the spot, and as far as the forward has moved. It
// must also hold the bumped spots of the Greeks, however brief the first interval is.
LocalSteps table_for(const Problem& problem, const Shift& shift, std::size_t interval,
                     const PathStep& step, double dt, bool rough) {
  checkpoint();
  const double end = problem.events[interval].time;
  double moved = std::abs(std::log(problem.growth(0, end))) + deviation_of(problem) / 8 + 1e-9;
  for (std::size_t i = 0; i < interval; ++i) {
    moved += 1 - problem.events[i].ex_dividend(problem.spot) / problem.spot;
  }
  // Where detail matters, about 20 nodes span a step, since a step in a dip is much shorter.
  const double for_detail =
      std::min({64 * std::sqrt(end / dt), 4096.0, 3e4 / problem.events.size()});
  const int side = std::max(rough ? static_cast<int>(for_detail) : 0, 256);
  return {problem.smile_during(interval),
          {dt, problem.during(problem.rate, interval) - problem.during(problem.yield, interval),
           shift.before(interval, 0.5 * (problem.start_of(interval) + end)), step.deviation,
           std::log(problem.spot - shift.before(0, 0)),
           3 * std::sqrt(problem.vol.integral_of_square(0, end)) + moved, side, rough}};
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
  const std::vector<Cut> cuts = cut_steps(problem, method, counts);
  const bool american = problem.exercise == Exercise::american;
  const bool early = problem.exercise != Exercise::european;
  double discount = early || (barrier && barrier->rebate > 0) ? 1 : 0;
  for (std::size_t i = 0; i < counts.size(); ++i) {
    const Event& event = problem.events[i];
    const int parts = cuts[i].parts, count = counts[i] * parts;
    const double dt = (event.time - problem.start_of(i)) / count;
    const double rate = problem.during(problem.rate, i), vol = problem.during(problem.vol, i);
    const double half_discount = std::exp(-0.5 * rate * dt);
    PathStep diffusion;
    diffusion.drift = (rate - problem.during(problem.yield, i) - 0.5 * vol * vol) * dt;
    diffusion.deviation = std::max(vol * std::sqrt(dt), 1e-100);
    if (problem.smiles) {
      schedule.tables.push_back(table_for(problem, shift, i, diffusion, dt, cuts[i].rough));
      schedule.bias += cuts[i].bias;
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
