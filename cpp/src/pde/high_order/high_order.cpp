#include "exdiv/high_order.hpp"

#include "batch/rows.hpp"
#include "batch/shortfall.hpp"
#include "model/checks.hpp"
#include "pde/high_order/time_stepping.hpp"

namespace exdiv {
namespace {

using namespace detail;
using namespace detail::high_order;

MethodTraits checked_traits(const HighOrder& method) {
  require_between("nodes", method.nodes, HighOrder::least_nodes, HighOrder::most_nodes);
  require_between("steps", method.steps, 1, HighOrder::most_steps);
  if (method.stretch) require_between("stretch", *method.stretch, 1e-12, 1e12);
  if (method.s_max) require_between("s_max", *method.s_max, 0, limit::money);
  return {"HighOrder", feature::all};
}

PriceFunction pricer(const HighOrder& method) {
  return [method](const Problem& problem) {
    return step_to_today(problem, method, grid_of(problem, method)).price;
  };
}

// The grids that check a price have the default shape, so that a poor choice of one shows too.
ErrorFunction checker(const HighOrder& method) {
  return [method](const Problem& problem, double price) {
    return error_by_resizing(problem, price, 3, 120.0 / method.nodes, [&](double factor) {
      const auto times = [&](int count) { return static_cast<int>(std::ceil(factor * count)); };
      const HighOrder resized{times(method.nodes), times(method.steps)};
      checked_traits(resized);
      return pricer(resized)(problem);
    });
  };
}

}  // namespace

std::vector<double> price(const Book& book, const HighOrder& method, const Execution& execution) {
  return price_rows(book, checked_traits(method), execution, pricer(method), checker(method));
}

std::vector<Greeks> greeks(const Book& book, const HighOrder& method, const Execution& execution) {
  const auto differentiate = [&](const Problem& problem) {
    const Grid grid = grid_of(problem, method);
    const HighOrderSolution found = step_to_today(problem, method, grid);
    const auto bumped = [&](const Problem& shifted) {
      return step_to_today(shifted, method, grid).price;
    };
    return with_vega_and_rho(problem, {found.price, found.delta, found.gamma, found.theta}, bumped);
  };
  return greeks_rows(book, checked_traits(method), execution, differentiate, checker(method));
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const HighOrder& method, const Execution& execution) {
  return implied_vol_rows(book, prices, checked_traits(method), execution, pricer(method),
                          checker(method));
}

HighOrderSolution solve(const Option& option, const Market& market, const HighOrder& method,
                        const Execution& execution) {
  const auto whole_grid = [&](const Problem& problem) {
    return step_to_today(problem, method, grid_of(problem, method));
  };
  return solve_row(option, market, checked_traits(method), execution, whole_grid, checker(method));
}

}  // namespace exdiv
