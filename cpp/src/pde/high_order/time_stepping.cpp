#include "pde/high_order/time_stepping.hpp"

#include <deque>
#include <stdexcept>

#include "model/dividends.hpp"
#include "pde/high_order/layer.hpp"

namespace exdiv::detail::high_order {
namespace {

// Backward differences, divided by their leading coefficient.
struct Bdf {
  double weight;
  std::array<double, 4> history;
};
constexpr Bdf bdf3{6.0 / 11, {18.0 / 11, -9.0 / 11, 2.0 / 11, 0}};
constexpr Bdf bdf4{12.0 / 25, {48.0 / 25, -36.0 / 25, 16.0 / 25, -3.0 / 25}};

// The steps are even in a clock c from 0 to 1, and the time since the event is c or c² of the
// interval. An exercise boundary moves as the square root of that time, so it needs the square.
struct Clock {
  double length;
  bool squared;

  double elapsed(double c) const { return length * (squared ? c * c : c); }
  double pace(double c) const { return length * (squared ? 2 * c : 1); }
};

// For each interval, its share by time or by variance, whichever is more. A short one still has a
// kink to smooth, so it gets more steps as the others do. Those before an imminent kink share a
// quarter as many again.
std::vector<int> steps_of(const Problem& problem, int all) {
  const int least = std::max(4, static_cast<int>(0.5 * std::sqrt(all)));
  std::vector<int> steps = problem.steps_by_interval(all, least);
  const double soon = imminent_kink(problem);
  const auto variance = [&](double from, double to) {
    return problem.vol.integral_of_square(from, to);
  };
  for (std::size_t i = 0; i < steps.size(); ++i) {
    const double end = problem.events[i].time;
    const double whole = end <= soon ? 4 * variance(0, soon) : variance(0, problem.expiry);
    const double share = variance(problem.start_of(i), end) / whole;
    if (all * share > steps[i] + 1) steps[i] = static_cast<int>(all * share);
  }
  return steps;
}

// Two Crank-Nicolson steps, one of BDF3, then BDF4. The first two would leave an error of third
// order, so with smoothing each is divided into √steps parts.
template <class Take>
void step_through(const Problem& problem, const HighOrder& method, const Shift& shift,
                  std::size_t index, int steps, const Take& take) {
  const double end = problem.events[index].time, rate = problem.during(problem.rate, index);
  const double yield = problem.during(problem.yield, index);
  const bool exercising = exercises_between_events(problem, rate, yield);
  const Clock clock{end - problem.start_of(index), method.smoothing && exercising};
  const auto coefficients_at = [&](double c) {
    return Coefficients{rate, rate - yield, shift.before(index, end - clock.elapsed(c))};
  };
  const int parts = method.smoothing ? static_cast<int>(std::ceil(std::sqrt(steps))) : 1;
  const double tick = 1.0 / steps, part = tick / parts;
  for (int i = 1; i <= 2 * parts; ++i) {
    const double middle = (i - 0.5) * part, duration = clock.pace(middle) * part;
    take(Step{
        coefficients_at(middle), exercising, duration, 0.5 * duration, true, {}, i % parts == 0});
  }
  for (int i = 3; i <= steps; ++i) {
    const Bdf& bdf = i == 3 ? bdf3 : bdf4;
    take(Step{coefficients_at(i * tick), exercising, clock.pace((i - 0.5) * tick) * tick,
              bdf.weight * clock.pace(i * tick) * tick, false, bdf.history, true});
  }
}

HighOrderSolution read_today(const Problem& problem, const Claim& claim, const Layer& layer) {
  const Mesh& mesh = layer.mesh();
  HighOrderSolution found{};
  found.shares = mesh.shares();
  found.values = layer.values();
  for (int i = 0; i < mesh.size(); ++i) {
    found.deltas.push_back(mesh.slope(i).times(&found.values[i]));
    found.gammas.push_back(mesh.curvature(i).times(&found.values[i]));
  }
  found.price = mesh.interpolate(found.values, problem.spot);
  if (!std::isfinite(found.price) || found.price < -0.01 * problem.scale()) {
    throw std::invalid_argument(
        "the scheme oscillates on this grid; raise nodes and steps, or use Auto");
  }
  found.price = std::max(found.price, 0.0);
  found.delta = mesh.interpolate(found.deltas, problem.spot);
  found.gamma = mesh.interpolate(found.gammas, problem.spot);
  found.theta = theta_from_equation(problem, found.price, found.delta, found.gamma);
  if (!problem.exercise_today || !claim.exercisable()) return found;

  const auto is_exercised = [&](int node) {
    const double payoff = problem.payoff(found.shares[node]);
    return payoff > 0 && payoff >= found.values[node];
  };
  const int left = std::min(static_cast<int>(mesh.place_of(problem.spot)), mesh.size() - 2);
  const double payoff = problem.payoff(problem.spot);
  if (payoff > 0 && (payoff >= found.price || (is_exercised(left) && is_exercised(left + 1)))) {
    found.price = payoff;
    found.delta = problem.sign();
    found.gamma = found.theta = 0;
  }
  for (int i = 0; i < mesh.size(); ++i) {
    if (!is_exercised(i)) continue;
    found.values[i] = problem.payoff(found.shares[i]);
    found.deltas[i] = problem.sign();
    found.gammas[i] = 0;
  }
  return found;
}

}  // namespace

Grid grid_of(const Problem& problem, const HighOrder& method) {
  Grid grid{{}, steps_of(problem, method.steps)};
  for (const Claim& claim : claims_of(problem))
    grid.meshes.push_back(mesh_of(problem, method, claim));
  return grid;
}

HighOrderSolution step_to_today(const Problem& problem, const HighOrder& method, const Grid& grid) {
  const std::vector<Claim> claims = claims_of(problem);
  std::deque<Layer> layers;
  for (std::size_t i = 0; i < claims.size(); ++i) {
    layers.emplace_back(problem, method, claims[i], grid.meshes[i],
                        i > 0 ? &layers.front() : nullptr);
  }
  const std::vector<int>& steps = grid.steps;
  const Shift shift(problem);
  int taken = 0;
  for (std::size_t i = steps.size(); i-- > 0;) {
    for (auto layer = layers.rbegin(); layer != layers.rend(); ++layer)
      layer->pass(problem.events[i]);
    for (Layer& layer : layers) layer.begin_interval(problem.smile_during(i));
    step_through(problem, method, shift, i, steps[i], [&](const Step& step) {
      for (Layer& layer : layers) layer.advance(step);
    });
    taken += steps[i];
  }
  HighOrderSolution found = read_today(problem, claims.back(), layers.back());
  found.steps = taken;
  return found;
}

}  // namespace exdiv::detail::high_order
