#include "engine/reference.hpp"

#include "batch/rows.hpp"
#include "engine/grid/solver.hpp"

namespace exdiv::detail {

std::vector<double> reference_prices(const Book& book, const Execution& execution) {
  return price_rows(book, {"Auto", feature::all}, execution, [](const Problem& problem) {
    if (!grid::suits(problem)) return not_a_number;
    grid::Solver solver;
    solver.prepare(problem, 6);
    return solver.solve(problem, {240, 640}).price;
  });
}

}  // namespace exdiv::detail
