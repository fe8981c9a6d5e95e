#include "simulation/rare_touches.hpp"

#include "model/lognormal.hpp"

namespace exdiv::detail::simulation {
namespace {

constexpr double imagined_touches = 3;
constexpr double plenty = 25;  // With twice as many touches expected, the sample speaks for itself.

// The variance of ln S until expiry, at the highest volatility on the way to the level.
double variance_towards(const Problem& problem, double level) {
  const auto [low, high] = std::minmax(problem.spot, level);
  double variance = 0;
  for (std::size_t i = 0; i < problem.events.size(); ++i) {
    const double vol = problem.smile_during(i).highest(low, high);
    variance += vol * vol * (problem.events[i].time - problem.start_of(i));
  }
  return variance;
}

// Roughly: by reflection, at the date when the forward is fewest deviations from the level.
double chance_of_touch(const Problem& problem, double level, double spot) {
  const double side = level == problem.barrier->upper ? 1 : -1;
  const double whole = problem.vol.integral_of_square(0, problem.expiry);
  const double steepness = variance_towards(problem, level) / whole;
  double chance = 0, share = spot;
  for (std::size_t i = 0; i < problem.events.size(); ++i) {
    const Event& event = problem.events[i];
    const double before = share * problem.growth(problem.start_of(i), event.time);
    share = std::max(event.ex_dividend(before), 1e-300);
    if (!problem.barrier->continuous && !event.monitored) continue;
    const double variance = steepness * problem.vol.integral_of_square(0, event.time) + 1e-300;
    const double gap = side * (std::log(level / (side > 0 ? before : share)) + 0.5 * variance);
    chance = std::max(chance, 2 * normal_cdf(-gap / std::sqrt(variance)));
  }
  return std::min(chance, 1.0);
}

// The mean and the mean square of what a touch changes in a path's payoff. A rare touch comes late,
// so the share moves on from the level with a quarter of the variance, and with more after a likely
// one.
std::pair<double, double> change_by_touch(const Problem& problem, double level, double chance) {
  const double deviation =
      std::sqrt(std::min(0.25 + 2 * chance, 0.6) * variance_towards(problem, level));
  const double discount = problem.discount(0, problem.expiry);
  double mean = 0, square = 0;
  for (int i = -24; i <= 24; ++i) {
    const double z = i / 4.0, weight = 0.25 * 0.3989422804014327 * std::exp(-0.5 * z * z);
    const double payoff = problem.payoff(level * std::exp(deviation * (z - 0.5 * deviation)));
    const double change = discount * std::abs(payoff - problem.barrier->rebate);
    mean += weight * change;
    square += weight * change * change;
  }
  return {mean, square};
}

double added_squares(const Problem& problem, double level, double paths, double bump) {
  const auto from = [&](double move) {
    return chance_of_touch(problem, level, problem.spot + move);
  };
  const auto [mean, square] = change_by_touch(problem, level, from(0));
  if (!(mean > 1e-100)) return 0;
  const double touches = paths * (bump == 0 ? from(0) : std::abs(from(bump) - from(-bump)));
  // Only some touches change the payoff. These are their usual size and their expected number.
  const double size = square / mean, count = touches * mean / size;
  // The bridge spreads a little of each touch over all the paths that come near.
  const double seen = problem.barrier->continuous ? touches : count;
  return std::min(count, imagined_touches) * size * size * std::clamp(2 - seen / plenty, 0.0, 1.0);
}

}  // namespace

double variance_of_rare_touches(const Problem& problem, double paths, double bump) {
  if (!problem.barrier) return 0;
  const BarrierTerms& barrier = *problem.barrier;
  double squares = 0;
  if (barrier.has_lower()) squares += added_squares(problem, barrier.lower, paths, bump);
  if (barrier.has_upper()) squares += added_squares(problem, barrier.upper, paths, bump);
  return squares / (paths * paths);
}

}  // namespace exdiv::detail::simulation
