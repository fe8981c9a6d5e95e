#include "engine/uniform/resolution.hpp"

namespace exdiv::detail::uniform {
namespace {

// The interest that exercise can bring forward, had each stage's volatility held since today.
double interest_at_stake(const Problem& problem, const std::vector<Stage>& stages) {
  double most = 0;
  for (const Stage& stage : stages) {
    const auto [gained, lost] = carry_in(problem, stage);
    const double time = (stage.end - stage.start) * stage.variance_to_end / stage.variance;
    most = std::max(most, (gained - std::min(lost, 0.0)) * time);
  }
  return std::min(problem.kind == Kind::call ? 0.5 * most : most, 1.0);
}

}  // namespace

// Gaussian sums are of sixth order in space, and time steps of fourth. An exercise boundary adds
// errors of third order in both, which grow with the interest at stake.
Resolution resolution_for(const Problem& problem, const std::vector<Stage>& stages, double error) {
  const double deviation = std::sqrt(stages.back().variance_to_end);
  const double third_order = 1 / std::cbrt(error), sixth_order = std::sqrt(third_order);
  const bool exercising = exercises_at_any_time(problem), walled = has_walls(problem);
  Resolution needed{0.78 * sixth_order, walled ? 0.38 * third_order : 0, 5.5};
  if (problem.barrier) {
    needed.nodes *= walled ? 1.6 : exercising ? 1.8 : 1.3;
    needed.extra_steps = 3 + 0.8 * sixth_order;
  }
  // Even with nothing at stake, a bump of the rate can bring exercise about.
  const double at_stake = exercising ? interest_at_stake(problem, stages) : 0;
  if (problem.exercise == Exercise::american) {
    // A short option needs few steps for its price, but more for its gamma.
    const double steps =
        third_order * std::cbrt(0.55 * at_stake + 0.03 * std::max(deviation, 0.06));
    needed.steps = std::max(needed.steps, steps);
  }
  if (exercising) {
    needed.nodes = std::max({needed.nodes, std::sqrt(std::sqrt(0.08 * deviation / error)),
                             third_order * std::cbrt(0.08 * at_stake)});
  }
  const double thin = walled || exercising ? std::max(drift_in_deviations(stages) / 1.5, 1.0) : 1;
  // The value bends where a dividend exhausts the share, over a width that volatility does not set.
  const double wide = deviation / 0.9;
  return {needed.nodes * std::max(thin, wide), needed.steps * thin, needed.extra_steps};
}

// The error of Gaussian sums goes with the deviation. That of a put's exercise boundary falls away
// with the chance of reaching the strike. Steps that cross a curve add their own.
double unchecked_aim(const Problem& problem, const std::vector<Stage>& stages, double tolerance) {
  constexpr double loosest = 5e-5;  // On a coarser line, a kink can lie too near the end.
  const double deviation = std::sqrt(stages.back().variance_to_end);
  const bool exercising = exercises_at_any_time(problem);
  double aim = exercising || problem.barrier ? 0.7 : std::clamp(0.25 / deviation, 0.7, 1.0);
  if (problem.has_curves()) aim = 0.5;
  if (exercising && problem.kind == Kind::put) {
    const double out_of_the_money = stages.back().centre / deviation;
    aim *= std::clamp(3 * out_of_the_money - 2.6, 1.0, 3.4);
  }
  return std::min(aim, (problem.barrier ? 0.4 : 1) * loosest / tolerance);
}

bool is_like_listed(const Problem& problem, const std::vector<Stage>& stages) {
  if (problem.exercise == Exercise::bermudan || !problem.vol.is_constant()) return false;
  // A European barrier on dates takes only Gaussian sums.
  if (problem.barrier && (has_walls(problem) || problem.exercise != Exercise::european))
    return false;
  const auto is_small = [&](const Event& event) {
    return 1 - event.retained + event.cash / problem.spot <= 0.025;
  };
  const double lowest = std::min(problem.rate.lowest(), problem.yield.lowest());
  const double highest = std::max(problem.rate.highest(), problem.yield.highest());
  return lowest * problem.expiry >= -0.02 && highest * problem.expiry <= 0.13 &&
         drift_in_deviations(stages) <= 0.8 && stages.back().variance_to_end <= 1.44 &&
         stages.size() <= (problem.barrier ? 300 : 12) &&
         std::all_of(problem.events.begin(), problem.events.end(), is_small);
}

}  // namespace exdiv::detail::uniform
