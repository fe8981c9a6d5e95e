#include "exdiv/high_order.hpp"

#include "batch/rows.hpp"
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
  return {"HighOrder", feature::all & ~feature::local_vol};
}

std::vector<Mesh> meshes_of(const Problem& problem, const HighOrder& method) {
  std::vector<Mesh> meshes;
  for (const Claim& claim : claims_of(problem)) meshes.push_back(mesh_of(problem, method, claim));
  return meshes;
}

PriceFunction pricer(const HighOrder& method) {
  return [method](const Problem& problem) {
    return step_to_today(problem, method, meshes_of(problem, method)).price;
  };
}

}  // namespace

std::vector<double> price(const Book& book, const HighOrder& method, const Execution& execution) {
  return price_rows(book, checked_traits(method), execution, pricer(method));
}

std::vector<Greeks> greeks(const Book& book, const HighOrder& method, const Execution& execution) {
  return greeks_rows(book, checked_traits(method), execution, [&](const Problem& problem) {
    const std::vector<Mesh> meshes = meshes_of(problem, method);
    const HighOrderSolution found = step_to_today(problem, method, meshes);
    const auto bumped = [&](const Problem& shifted) {
      return step_to_today(shifted, method, meshes).price;
    };
    return with_vega_and_rho(problem, {found.price, found.delta, found.gamma, found.theta}, bumped);
  });
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const HighOrder& method, const Execution& execution) {
  return implied_vol_rows(book, prices, checked_traits(method), execution, pricer(method));
}

HighOrderSolution solve(const Option& option, const Market& market, const HighOrder& method,
                        const Execution& execution) {
  return solve_row(option, market, checked_traits(method), execution, [&](const Problem& problem) {
    return step_to_today(problem, method, meshes_of(problem, method));
  });
}

}  // namespace exdiv
