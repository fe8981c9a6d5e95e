#include "engine/grid/readout.hpp"

#include <array>
#include <optional>

#include "model/dividends.hpp"

namespace exdiv::detail::grid {
namespace {

struct Derivatives {
  double value, first, second;
};

// The quintic through six values at 0, 1, …, 5, in Newton's form.
Derivatives quintic(std::array<double, 6> differences, double at) {
  for (int order = 1; order < 6; ++order) {
    for (int i = 5; i >= order; --i) {
      differences[i] = (differences[i] - differences[i - 1]) * (1.0 / order);
    }
  }
  Derivatives p{differences[5], 0, 0};
  for (int i = 4; i >= 0; --i) {
    const double t = at - i;
    p = {p.value * t + differences[i], p.first * t + p.value, p.second * t + 2 * p.first};
  }
  return p;
}

// Interpolates among held nodes and the ghost beside them, so never across the jump in gamma.
// Nothing if the position is in the exercise region.
std::optional<Derivatives> held_value(const kernels::Line& line, const kernels::Contacts& contacts,
                                      double position) {
  const kernels::Contact &left = contacts.left, &right = contacts.right;
  int first = static_cast<int>(std::floor(position)) - 2, ghost_node = -1;
  double ghost = 0;
  if (right.node >= 0 && position > right.node - right.gap) {
    ghost_node = right.node - 1;
    ghost = right.ghost;
    first = std::max(first, ghost_node);
  } else if (left.node >= 0 && position < left.node + left.gap) {
    ghost_node = left.node + 1;
    ghost = left.ghost;
    first = std::min(first, ghost_node - 5);
  } else if (right.node >= 0) {
    return std::nullopt;
  }
  first = std::clamp(first, 0, line.count - 6);
  std::array<double, 6> values{};
  for (int i = 0; i < 6; ++i)
    values[i] = line.values[first + i] + (first + i == ghost_node ? ghost : 0);
  return quintic(values, position - first);
}

}  // namespace

Local read_spot(const Problem& problem, const Interval& interval, const kernels::Line& line,
                const kernels::Contacts& contacts) {
  const Local exercised{problem.payoff(problem.spot), interval.sign(), 0, 0};
  const auto v = held_value(line, exercised.price > 0 ? contacts : kernels::Contacts{},
                            interval.spot_position(line));
  if (!v) return exercised;

  // V = K e^{−rτ} √F v
  const double unit = problem.strike * std::sqrt(interval.spot) *
                      std::exp(-0.5 * (interval.rate + interval.yield) * interval.duration);
  const double slope = -interval.sign() * v->first / line.step;
  const double bend = v->second / (line.step * line.step);
  Local held{std::max(unit * v->value, 0.0), unit * (slope + 0.5 * v->value) / problem.spot,
             unit * (bend - 0.25 * v->value) / problem.spot / problem.spot, 0};
  if (problem.exercise_today && exercised.price > held.price) return exercised;
  held.theta = theta_from_equation(problem, held.price, held.delta, held.gamma);
  return held;
}

}  // namespace exdiv::detail::grid
