#include "engine/reference.hpp"

#include "batch/rows.hpp"
#include "engine/valuation.hpp"

namespace exdiv::detail {
namespace {

constexpr MethodTraits traits{"Auto", feature::all, true, false};

}  // namespace

std::vector<double> prices_on_grid(const Book& book, double tolerance, const Execution& execution) {
  return price_rows(book, traits, execution, [=](const Problem& problem) {
    const auto solved = grid::Route().solve(problem, claim_of(problem), tolerance);
    return solved ? at_least_the_payoff(problem, solved->local).price : not_a_number;
  });
}

std::vector<double> prices_on_general_route(const Book& book, int level,
                                            const Execution& execution) {
  return price_rows(book, traits, execution, [=](const Problem& problem) {
    const Local held = general::solve(problem, claim_of(problem), 1e-9, level);
    return at_least_the_payoff(problem, held).price;
  });
}

}  // namespace exdiv::detail
