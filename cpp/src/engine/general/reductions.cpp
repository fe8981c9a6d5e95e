#include "engine/general/reductions.hpp"

#include "model/certainty.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::general {

// On a grid this narrow, rounding would swamp gamma. It is not needed if the certain value has no
// kink or jump within eight deviations of the spot, and no barrier is that close to the spot.
std::optional<Local> almost_certain(const Problem& problem) {
  const double deviation = deviation_of(problem);
  if (deviation > least_deviation) return std::nullopt;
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

Problem in_units_of(double unit, Problem problem) {
  problem.spot /= unit;
  problem.strike /= unit;
  if (problem.smiles) problem.smiles->count_in(unit);
  for (Event& event : problem.events) event.cash /= unit;
  if (problem.barrier) {
    problem.barrier->lower /= unit;
    problem.barrier->upper /= unit;
    problem.barrier->rebate /= unit;
  }
  return problem;
}

}  // namespace exdiv::detail::general
