#include "pde/heat/domain.hpp"

#include <stdexcept>

#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "model/features.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::heat {
namespace {

constexpr double rounding = 1e-9;  // keeps a ratio that is whole from rounding to the next count
constexpr double widest_exponent = 400;
constexpr double tolerable = 0.01;  // relative error in the forward

struct Reach {
  double left, right;
};

// Around the mean of ln S_T, measured from the spot less its proportional dividends. Where that
// mean is far from the spot's own node, the domain widens to keep both well inside.
Reach reach_of(const Problem& problem, double width) {
  const double deviation = deviation_of(problem);
  const double drift = std::log(problem.growth(0, problem.expiry)) - 0.5 * deviation * deviation;
  double mean = drift;
  for (const Event& event : problem.events) mean -= std::log(event.retained);
  if (std::abs(mean) <= 0.5 * deviation)
    return {width * deviation - mean, width * deviation + mean};
  return {width * deviation - std::min(drift, 0.0),
          width * deviation + std::max(drift + deviation * deviation, 0.0)};
}

// Widens the cells until a whole number of them reaches the barrier.
double cell_to_barrier(double distance, double dx, int steps) {
  const double cells = std::floor(distance / dx + rounding);
  if (cells >= 1) return distance / cells;
  throw std::invalid_argument("the barrier is closer to the spot than one cell; raise steps to " +
                              text(std::ceil(steps * std::pow(dx / distance, 2))) +
                              ", raise alpha, or use Auto");
}

// A linear payoff becomes exp(kx) with k = a or a + 1, which a scheme grows at a rate that is off
// by up to k⁴ (δx²/12 + δτ/2). A low volatility makes k large.
void require_tame_transform(const Problem& problem, const HeatEquation& method, double dx,
                            double farthest) {
  const Transform transform(problem);
  const double k = std::abs(transform.a + 0.5) + 0.5,
               tau = transform.half_variance * problem.expiry;
  if (k * farthest + std::abs(transform.b) * tau > widest_exponent) {
    throw std::invalid_argument("exp(ax + bτ) overflows at this volatility and rate; use Auto");
  }
  const double first_order = method.scheme == Scheme::crank_nicolson ? 0 : 0.5 * method.alpha;
  const double error = std::pow(k, 4) * tau * dx * dx * (1.0 / 12 + first_order);
  if (error > tolerable) {
    throw std::invalid_argument(
        "the grid is too coarse for exp(ax) at this volatility and rate; "
        "raise steps well above " +
        text(std::ceil(method.steps * error / tolerable)) + ", or use Auto");
  }
}

// The steps in all grow as `method.steps`, and the nodes as its square root.
void require_affordable(const HeatEquation& method, double nodes, double steps, double dt) {
  const double excess =
      std::max({std::pow(nodes / HeatEquation::most_nodes, 2), steps / HeatEquation::most_steps,
                std::pow(nodes * steps / HeatEquation::most_node_steps, 2.0 / 3)});
  if (excess <= 1) return;
  const double fewer = std::floor(0.95 * method.steps / excess);
  const std::string cause =
      steps > 2 * method.steps
          ? ", since `steps` divide only the " + text(dt * method.steps) +
                " years after the last dividend or exercise date, and set the pace before it"
          : "";
  throw std::invalid_argument(
      "the grid would have " + text(nodes) + " nodes and " + text(steps) + " steps" + cause +
      ". That is over the limits of " + text(HeatEquation::most_nodes) + " nodes, " +
      text(HeatEquation::most_steps) + " steps and " + text(HeatEquation::most_node_steps) +
      " nodes × steps; " + (fewer >= 1 ? "lower steps to " + text(fewer) + ", or " : "") +
      "use HighOrder or Auto");
}

}  // namespace

Transform::Transform(const Problem& problem)
    : half_variance(0.5 * problem.vol.highest() * problem.vol.highest()),
      a(0.5 * (problem.rate.after(0) - problem.yield.after(0)) / half_variance - 0.5),
      b((a + 1) * (a + 1) + problem.yield.after(0) / half_variance) {}

Domain domain_of(const Problem& problem, const HeatEquation& method) {
  const std::size_t last = problem.events.size() - 1;
  const double dt = (problem.expiry - problem.start_of(last)) / method.steps;
  double dx = std::sqrt(Transform(problem).half_variance * dt / method.alpha);
  Reach reach = reach_of(problem, method.width);
  double farthest = std::abs(std::log((problem.spot - shift_today(problem)) / problem.strike));
  for (const Event& event : problem.events) {
    if (problem.barrier && event.pays()) {
      refuse_contract("HeatEquation", "a barrier with discrete dividends");
    }
    farthest -= std::log(event.retained);
  }
  if (const auto& barrier = problem.barrier) {
    double& distance = barrier->has_lower() ? reach.left : reach.right;
    distance =
        std::abs(std::log(problem.spot / (barrier->has_lower() ? barrier->lower : barrier->upper)));
    dx = cell_to_barrier(distance, dx, method.steps);
  }
  require_tame_transform(problem, method, dx, farthest + std::max(reach.left, reach.right) + dx);

  const auto count = [](double ratio) { return std::max(std::ceil(ratio - rounding), 1.0); };
  const double left = count(reach.left / dx), right = count(reach.right / dx);
  require_affordable(method, left + right, std::round(problem.expiry / dt), dt);
  Domain domain{dx, static_cast<int>(left), static_cast<int>(right), {}};
  for (std::size_t i = 0; i < last; ++i) {
    const double length = problem.events[i].time - problem.start_of(i);
    domain.steps.push_back(static_cast<int>(count(length / dt)));
  }
  domain.steps.push_back(method.steps);
  return domain;
}

}  // namespace exdiv::detail::heat
