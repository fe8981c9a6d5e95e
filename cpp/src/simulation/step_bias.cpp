// A step misses the detail of the table that is narrower than itself, and sees wider detail to
// second order in its length. Each detail counts by its mass, and by the chance of getting there.
#include "simulation/step_bias.hpp"

namespace exdiv::detail::simulation {
namespace {

// `benchmarks/simulation.py` counts how often the true bias passes the standard error unwarned.
constexpr double bias_for_mass = 0.004;

}  // namespace

double step_bias(const Problem& problem, std::size_t interval, double steps) {
  const Curve& typical = problem.smiles->typical();
  const double start = problem.start_of(interval), end = problem.events[interval].time;
  const double variance = typical.integral_of_square(0, end), dt = (end - start) / steps;
  const double whole = typical.integral_of_square(0, problem.expiry);
  // Early on the share is still near the spot, and late on gamma is high. So the weight of a time
  // goes as 1 / √(v (V − v)), for the variance v so far and V in all.
  const auto weight_until = [&](double so_far) {
    return whole > 0 ? std::asin(std::sqrt(std::min(so_far / whole, 1.0))) / std::asin(1.0) : 0;
  };
  const double weight = weight_until(variance) - weight_until(typical.integral_of_square(0, start));
  const Smile smile = problem.smiles->after(0.5 * (start + end), 0);
  // Dividends move the share, and so can a drift of 10% a year.
  const double moved = problem.total_cash() / problem.spot + 1 - problem.retained() + 0.1 * end;
  // How long the row would take to add the variance so far, and the variance still to come.
  const double pace = std::max(std::pow(problem.during(typical, interval), 2), 1e-300);
  const double since = std::max(end, variance / pace);
  const double left = std::max(problem.expiry - start, (whole - variance) / pace);
  double missed = 0;
  smile.for_each_detail(0, [&](const SmileDetail& cell) {
    const double coarseness = std::pow(cell.vol / cell.width, 2) * dt;
    const double mass = cell.mass * std::min(coarseness * coarseness, 1 / std::sqrt(coarseness));
    // A cell that is wider than all the paths together says nothing that its parts do not.
    if (mass < 1e-8 || cell.width * cell.width > 16 * whole) return;
    // The density, over its peak, of going between there and a share price in that time.
    const auto chance = [&](double share, double time) {
      return std::exp(-0.5 * smile.time_to_travel(std::log(share), cell.centre, moved) / time);
    };
    const bool plain = !problem.barrier && problem.exercise == Exercise::european;
    missed += mass * chance(problem.spot, since) * (plain ? chance(problem.strike, left) : 1);
  });
  return bias_for_mass * weight * missed;
}

}  // namespace exdiv::detail::simulation
