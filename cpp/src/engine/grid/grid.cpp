#include "engine/grid/grid.hpp"

namespace exdiv::detail::grid {

Estimate Route::refine(const Problem& problem, double tolerance) {
  const double digits = -std::log10(tolerance), allowed = tolerance * problem.scale();
  solver_.prepare(problem, 3.35 + 0.5 * (digits - 4));
  const double nodes = 2.9 * std::pow(10.0, (digits - 4) / 3.8);
  resolution_ = {nodes, 2.2 * nodes};
  Estimate estimate{solver_.solve(problem, resolution_), 0, INFINITY};
  while (estimate.error > allowed && estimate.level < 7) {
    resolution_ = {2 * resolution_.nodes, 2 * resolution_.steps};
    const Local finer = solver_.solve(problem, resolution_);
    estimate = {finer, estimate.level + 1, 0.7 * std::abs(finer.price - estimate.local.price)};
  }
  return estimate;
}

}  // namespace exdiv::detail::grid
