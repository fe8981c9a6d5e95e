#include "engine/grid/route.hpp"

#include <utility>

#include "engine/carry.hpp"
#include "engine/grid/layout.hpp"
#include "kernels/grid.hpp"

namespace exdiv::detail::grid {
namespace {

constexpr double refinement = 1.55;
constexpr double most_work = 4e8;  // nodes × steps in one solve: about a second

}  // namespace

bool Route::prepare(const Problem& problem, const Claim& claim, double tolerance) {
  if (problem.smiles || !claim.exercisable() || problem.model == DividendModel::vol_corrected)
    return false;
  if (has_walls(problem) && problem.model == DividendModel::escrowed) return false;
  if (std::max(claim.rebate, claim.charge) > 2 * problem.scale()) return false;
  claim_ = claim;
  cut_into_stages(problem, tolerance, stages_);
  return lay_out(problem, tolerance, stages_);
}

Estimate Route::next_level(const Problem& problem, const Resolution& resolution) {
  level_.resolution = resolution;
  level_.choices.clear();
  return solver_.solve(problem, claim_, stages_, level_);
}

std::optional<Estimate> Route::solve(const Problem& problem, const Claim& claim, double tolerance) {
  if (!prepare(problem, claim, tolerance)) return std::nullopt;
  return next_level(problem, resolution_for(problem, stages_, tolerance));
}

std::optional<Estimate> Route::finer(const Problem& problem, int levels) {
  const double factor = std::pow(refinement, levels);
  if (solver_.work() * factor * factor > most_work) return std::nullopt;
  Level level{level_.resolution * factor, {}};
  // Derivatives also feel the straight ends of today's line from further away than the price does.
  std::vector<Stage> stages = stages_;
  if (Stage& first = stages.front(); !has_walls(problem)) {
    const double margin = first.reach * first.deviation;
    first.low -= margin;
    first.high += margin;
  }
  return solver_.solve(problem, claim_, stages, level);
}

// Two levels can agree by chance, so the second is fine enough for nearly every listed option by
// itself, and other options get wider margins. At a loose tolerance a solve is mostly overhead, so
// one that is a little finer costs less than two.
std::optional<Estimate> Route::refine(const Problem& problem, const Claim& claim,
                                      double tolerance) {
  if (!prepare(problem, claim, tolerance)) return std::nullopt;
  const double allowed = tolerance * problem.scale();
  const bool listed = tolerance >= 5e-7 && is_like_listed(problem, stages_);
  const bool trusted = listed && tolerance >= 3e-5 && !problem.has_curves();
  const double aim = listed && !trusted && !problem.has_curves() ? 1 : 0.5;
  const double caution = listed ? 1 : 2;
  const bool ruinous = problem.has_cash() && stages_.back().variance_to_end > 0.5 && !listed;
  const bool dated = problem.barrier && !problem.barrier->continuous;
  const bool slow = ruinous || (dated && exercises_at_any_time(problem));
  const Resolution second = resolution_for(problem, stages_, aim * tolerance);
  const auto solve = [&](double factor) { return next_level(problem, second * factor); };
  double factor = trusted ? 1 : 1 / refinement;
  Estimate estimate = solve(factor);
  if (trusted && estimate.error <= allowed) return estimate;
  for (double earlier_change = NAN;;) {
    const Estimate coarser = std::exchange(estimate, solve(factor *= refinement));
    const double change = std::abs(estimate.local.price - coarser.local.price);
    if (!std::isfinite(change)) return std::nullopt;
    // A change far smaller than the one before it is more likely luck than convergence. Beside a
    // boundary, where ruin bends the value within a cell, or where exercise meets the jumps of a
    // dated barrier, two small changes are needed.
    const bool wary = slow || estimate.beside_boundary || coarser.beside_boundary;
    const double from_earlier = std::isnan(earlier_change) ? 0 : earlier_change / (wary ? 2.5 : 6);
    estimate.error = std::max({estimate.error, (wary ? 2 : caution) * change, from_earlier});
    if (estimate.error <= allowed && !(wary && std::isnan(earlier_change))) return estimate;
    earlier_change = change;
    if (level_.resolution.steps * refinement > kernels::StepRules::most_steps) return estimate;
    if (solver_.work() * refinement * refinement > most_work || factor > 100) return estimate;
  }
}

}  // namespace exdiv::detail::grid
