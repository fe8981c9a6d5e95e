#include "engine/general/reductions.hpp"

#include "model/certainty.hpp"
#include "model/dividends.hpp"

namespace exdiv::detail::general {
namespace {

double deviation_of(const Problem& problem) {
  return std::sqrt(problem.vol.integral_of_square(0, problem.expiry));
}

double normal_cdf(double x) { return 0.5 * std::erfc(-x * 0.7071067811865476); }

// On a grid this narrow, rounding would swamp gamma. It is not needed if the certain value has no
// kink or jump within eight deviations of the spot, and no barrier is that close to the spot.
std::optional<Local> almost_certain(const Problem& problem) {
  const double deviation = deviation_of(problem);
  if (deviation > 1e-5) return std::nullopt;
  const Local middle = certain_value(problem);
  if (deviation < 1e-12) return middle;
  Problem moved = problem;
  for (const double move : {-8 * deviation * problem.spot, 8 * deviation * problem.spot}) {
    moved.spot = problem.spot + move;
    const double expected = middle.price + move * (middle.delta + 0.5 * move * middle.gamma);
    const double surprise = std::abs(certain_value(moved).price - expected);
    if (is_settled(moved) || surprise > 1e-10 * problem.scale()) return std::nullopt;
  }
  return middle;
}

}  // namespace

bool is_lognormal(const Problem& problem) {
  return problem.model == DividendModel::escrowed || !problem.has_cash();
}

Local black(const Problem& problem) {
  double slope = problem.growth(0, problem.expiry);  // ∂forward/∂spot
  for (const Event& event : problem.events) slope *= event.retained;
  const double forward = slope * (problem.spot - shift_today(problem));
  const double deviation = std::max(deviation_of(problem), 1e-150);
  const double discount = problem.discount(0, problem.expiry), sign = problem.sign();
  const double d1 = std::log(forward / problem.strike) / deviation + 0.5 * deviation;
  const double density = 0.3989422804014327 * std::exp(-0.5 * d1 * d1);
  const double share_chance = normal_cdf(sign * d1), chance = normal_cdf(sign * (d1 - deviation));
  Local local{discount * std::max(sign * (forward * share_chance - problem.strike * chance), 0.0),
              discount * sign * slope * share_chance,
              discount * slope * density / deviation * (slope / forward)};
  local.theta = theta_from_equation(problem, local.price, local.delta, local.gamma);
  return local;
}

std::optional<Local> closed_form(const Problem& problem) {
  const bool plain = problem.exercise == Exercise::european && !problem.barrier;
  return plain && is_lognormal(problem) ? black(problem) : almost_certain(problem);
}

Problem in_units_of(double unit, Problem problem) {
  problem.spot /= unit;
  problem.strike /= unit;
  for (Event& event : problem.events) event.cash /= unit;
  if (problem.barrier) {
    problem.barrier->lower /= unit;
    problem.barrier->upper /= unit;
    problem.barrier->rebate /= unit;
  }
  return problem;
}

}  // namespace exdiv::detail::general
