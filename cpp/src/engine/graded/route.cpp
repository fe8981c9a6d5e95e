#include "engine/graded/route.hpp"

#include <numeric>

#include "engine/graded/reductions.hpp"
#include "engine/refinement.hpp"
#include "model/certainty.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::graded {
namespace {

constexpr double most_work = 5e7;  // nodes × steps in one solve: under a second

// The anchor's grids serve only while the forward stays well inside them.
bool fits(const Problem& problem, const Problem& anchor) {
  const double moved =
      std::log(problem.growth(0, problem.expiry) / anchor.growth(0, anchor.expiry));
  const double variance = anchor.vol.integral_of_square(0, anchor.expiry);
  return moved * moved <= 0.04 * variance &&
         problem.vol.integral_of_square(0, problem.expiry) <= 1.2 * variance;
}

// A free boundary or a rough smile makes the changes from level to level `erratic`.
// benchmarks/accuracy.py counts the misses that these margins leave.
Caution caution_for(bool erratic, bool beside_boundary, double tolerance) {
  if (beside_boundary) return {2.5, 2.5 / 1.5, 4};
  // The last digits come slowly where exercise sets in before an ex-date, and can stall for a
  // while.
  return erratic ? Caution{2.5, 1.25, tolerance > 3e-7 ? 3 : 4} : Caution{0.8, 0.2, 3};
}

// Tells one bump from another.
std::array<double, 5> market_of(const Problem& problem) {
  return {problem.vol.highest(), problem.rate.highest(), problem.yield.highest(),
          problem.total_cash(), problem.retained()};
}

std::size_t place_of(double strike, const std::vector<double>& strikes) {
  return std::find(strikes.begin(), strikes.end(), strike) - strikes.begin();
}

}  // namespace

void Route::expect(const std::vector<double>& strikes) {
  strikes_ = strikes;
  refined_.clear();
  repeated_.clear();
}

Estimate Route::refine(const Problem& problem, const Claim& claim, double tolerance) {
  anchor_ = problem;
  claim_ = claim;
  tolerance_ = tolerance;
  last_ = {};
  if (const auto exact = almost_certain(problem)) return {*exact};
  if (refined_.empty()) {
    Solver solver(problem, claim, problem, tolerance);
    if (strikes_.empty() || !solver.serves_any_strike()) {
      return (last_ = refine_strikes(solver, {problem.strike}).front()).estimate;
    }
    refined_ = refine_strikes(solver, strikes_);
  }
  return (last_ = refined_.at(place_of(problem.strike, strikes_))).estimate;
}

// Each strike stops at its own level.
std::vector<Route::Refined> Route::refine_strikes(Solver& solver,
                                                  const std::vector<double>& strikes) const {
  const bool erratic = anchor_.smiles || solver.has_free_boundary();
  std::vector<Refined> results(strikes.size());
  std::vector<Refinement> refinements;
  refinements.reserve(strikes.size());
  for (const double strike : strikes)
    refinements.emplace_back(tolerance_ * std::max(anchor_.spot, strike));
  std::vector<std::size_t> unfinished(strikes.size());
  std::iota(unfinished.begin(), unfinished.end(), 0);
  const int first = solver.coarsest_level(tolerance_);
  for (int level = first; !unfinished.empty(); ++level) {
    std::vector<double> asked(unfinished.size());
    for (std::size_t k = 0; k < asked.size(); ++k) asked[k] = strikes[unfinished[k]];
    const std::vector<Estimate> estimates = solver.at(level, asked);
    const bool affordable =
        level == first || solver.work() * level_ratio * level_ratio <= most_work;
    std::size_t kept = 0;
    for (std::size_t k = 0; k < asked.size(); ++k) {
      const std::size_t i = unfinished[k];
      if (std::isnan(estimates[k].local.price) && deviation_of(anchor_) < 1e-6) {
        results[i] = {{certain_value(anchor_), INFINITY}, level};  // Rounding has swamped the grid.
        continue;
      }
      const bool done = refinements[i].accept(
          estimates[k], caution_for(erratic, estimates[k].beside_boundary, tolerance_));
      results[i] = {refinements[i].estimate(), level, solver.work()};
      if (!done && affordable) unfinished[kept++] = i;
    }
    unfinished.resize(kept);
  }
  return results;
}

Local Route::repeat(const Problem& nearby) {
  if (const auto exact = almost_certain(nearby)) return *exact;
  const std::size_t place = place_of(nearby.strike, strikes_);
  for (const Repeated& known : repeated_) {
    if (known.level == last_.level && known.market == market_of(nearby)) return known.values[place];
  }
  Solver solver(nearby, claim_, fits(nearby, anchor_) ? anchor_ : nearby, tolerance_);
  if (refined_.empty() || !solver.serves_any_strike()) return solver.at(last_.level).local;
  std::vector<double> asked;
  for (std::size_t i = 0; i < strikes_.size(); ++i) {
    if (refined_[i].level == last_.level) asked.push_back(strikes_[i]);
  }
  const std::vector<Estimate> estimates = solver.at(last_.level, asked);
  Repeated found{market_of(nearby), last_.level, std::vector<Local>(strikes_.size())};
  for (std::size_t k = asked.size(); k-- > 0;)
    found.values[place_of(asked[k], strikes_)] = estimates[k].local;
  return repeated_.emplace_back(std::move(found)).values[place];
}

std::optional<Estimate> Route::finer(const Problem& problem, int levels) const {
  if (last_.work * std::pow(level_ratio, 2 * levels) > most_work) return std::nullopt;
  // On a first grid that is narrower than this, rounding would swamp a finer third derivative.
  if (problem.vol.integral_of_square(0, problem.events.front().time) < 1e-5) return std::nullopt;
  return Solver(problem, claim_, problem, tolerance_).at(last_.level + levels);
}

Local solve(const Problem& problem, const Claim& claim, double tolerance, int level) {
  if (const auto exact = almost_certain(problem)) return *exact;
  return Solver(problem, claim, problem, tolerance).at(level).local;
}

}  // namespace exdiv::detail::graded
