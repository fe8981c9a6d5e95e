#include "engine/grid/grid.hpp"

namespace exdiv::detail::grid {
namespace {

constexpr double refinement = 1.68;
constexpr double steps_per_node = 2.8;
constexpr double most_nodes = 2000;  // in a standard deviation
constexpr double most_work = 2e8;    // nodes × steps, summed over the intervals: about a second

// Each half standard deviation takes a digit off the error from the ends of the line, which stays
// under a fifth of the tolerance.
double reach_for(double digits) { return 3.35 + 0.5 * (digits - 4); }

// Two levels can agree by chance, so the second must be fine enough for nearly every listed option
// by itself. The figures come from random books at tolerances of 1e-4 and 1e-6. Without an exercise
// boundary the error is of fourth order; a put's boundary, which lies nearest the spot, brings it
// below third, and the error grows with the interest at stake.
double second_level_nodes(const Problem& problem, double digits) {
  // The value bends where a dividend exhausts the share, over a width that volatility does not set.
  const double wide = std::max(problem.vol.after(0) * std::sqrt(problem.expiry) / 0.9, 1.0);
  const Carry carry(problem);
  if (problem.exercise != Exercise::american || !carry.rewards_exercise()) {
    return 4.2 * std::pow(1.6, digits - 4) * wide;
  }
  const double at_stake = (carry.gained - std::min(carry.lost, 0.0)) * problem.expiry;
  const double nodes = (problem.kind == Kind::call ? 4.4 : 5.6) * std::pow(1.83, digits - 4);
  const double for_interest = at_stake > 0.06 ? std::cbrt(std::min(at_stake, 1.0) / 0.06) : 1;
  return nodes * std::max({wide, for_interest, drift_in_deviations(problem) / 1.5});
}

// At a loose tolerance a solve is mostly overhead, so one that is a little finer costs less than
// two. In these ranges, which hold listed options, that has been measured to be enough.
bool needs_no_check(const Problem& problem, double tolerance) {
  const double rate = problem.rate.after(0), yield = problem.yield.after(0);
  const auto is_small = [&](const Event& event) {
    return 1 - event.retained + event.cash / problem.spot <= 0.025;
  };
  return tolerance >= 3e-5 && problem.exercise != Exercise::bermudan && rate >= 0 && yield >= 0 &&
         std::max(rate, yield) * problem.expiry <= 0.13 && drift_in_deviations(problem) <= 0.8 &&
         problem.vol.after(0) * std::sqrt(problem.expiry) <= 1.2 && problem.events.size() <= 10 &&
         std::all_of(problem.events.begin(), problem.events.end(), is_small);
}

}  // namespace

Estimate Route::refine(const Problem& problem, double tolerance) {
  const double digits = -std::log10(tolerance), allowed = tolerance * problem.scale();
  solver_.prepare(problem, reach_for(digits));
  const auto solve = [&](double nodes) {
    resolution_ = {nodes, steps_per_node * nodes};
    return solver_.solve(problem, resolution_);
  };

  double nodes = second_level_nodes(problem, digits), earlier_change = 0;
  if (needs_no_check(problem, tolerance)) return {solve(1.2 * nodes), 0, 0};
  Estimate estimate{solve(nodes / refinement), 0, 0};
  for (;; nodes *= refinement) {
    const Local finer = solve(nodes);
    const double change = std::abs(finer.price - estimate.local.price);
    // A change far smaller than the one before it is more likely luck than convergence.
    estimate = {finer, estimate.level + 1, std::max(1.2 * change, earlier_change / 8)};
    earlier_change = change;
    if (estimate.error <= allowed || nodes > most_nodes) return estimate;
    if (solver_.node_total(resolution_) * resolution_.steps > most_work) return estimate;
  }
}

}  // namespace exdiv::detail::grid
