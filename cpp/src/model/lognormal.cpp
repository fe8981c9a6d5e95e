#include "model/lognormal.hpp"

#include "model/dividends.hpp"

namespace exdiv::detail {

double normal_cdf(double x) { return 0.5 * std::erfc(-x * 0.7071067811865476); }

double deviation_of(const Problem& problem) {
  return std::sqrt(problem.vol.integral_of_square(0, problem.expiry));
}

bool is_lognormal(const Problem& problem) {
  return !problem.smiles && (problem.model == DividendModel::escrowed || !problem.has_cash());
}

Local black(const Problem& problem) {
  const double slope = problem.growth(0, problem.expiry) * problem.retained();  // ∂forward/∂spot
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

}  // namespace exdiv::detail
