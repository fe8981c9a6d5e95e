#include "exdiv/heat_equation.hpp"

#include <numeric>

#include "model/checks.hpp"
#include "pde/heat/diffusion.hpp"
#include "pde/heat/traits.hpp"

namespace exdiv {
namespace {

using namespace detail;
using namespace detail::heat;

// The bumps keep the grid, so α moves with the variance: too little to make forward Euler unstable.
constexpr Bumps grid_bumps{1e-6, 1e-6};

const MethodTraits& checked_traits(const HeatEquation& method) {
  require_between("steps", method.steps, 1, HeatEquation::most_steps);
  require_between("alpha", method.alpha, 1e-6, 1e6);
  require_between("width", method.width, 1, 20);
  if (!(method.omega > 0 && method.omega < 2)) refuse("omega", "above 0 and below 2", method.omega);
  if (!(method.sor_tolerance > 0)) refuse("sor_tolerance", "positive", method.sor_tolerance);
  if (method.scheme == Scheme::forward_euler && method.alpha > 0.5) {
    refuse("alpha", "at most 0.5 for forward Euler, which is unstable above it", method.alpha);
  }
  if (method.scheme == Scheme::forward_euler && method.solver == Solver::sor) {
    throw std::invalid_argument("forward Euler solves no system, so it has no use for SOR");
  }
  const HeatEquation usual;
  if (method.solver == Solver::lu &&
      (method.omega != usual.omega || method.sor_tolerance != usual.sor_tolerance)) {
    throw std::invalid_argument("omega and sor_tolerance are for the solver \"sor\"");
  }
  return traits;
}

PriceFunction pricer(const HeatEquation& method) {
  return [method](const Problem& problem) {
    return diffuse_to_today(problem, method, domain_of(problem, method), false).price;
  };
}

}  // namespace

std::vector<double> price(const Book& book, const HeatEquation& method,
                          const Execution& execution) {
  return price_rows(book, checked_traits(method), execution, pricer(method));
}

// SOR's stopping rule would swamp so small a bump, so the bumped systems are solved directly.
std::vector<Greeks> greeks(const Book& book, const HeatEquation& method,
                           const Execution& execution) {
  HeatEquation direct = method;
  direct.solver = Solver::lu;
  return greeks_rows(book, checked_traits(method), execution, [&](const Problem& problem) {
    const Domain domain = domain_of(problem, method);
    const HeatSolution found = diffuse_to_today(problem, method, domain, false);
    const auto bumped = [&](const Problem& shifted) {
      return diffuse_to_today(shifted, direct, domain, false).price;
    };
    return with_vega_and_rho(problem, {found.price, found.delta, found.gamma, found.theta}, bumped,
                             grid_bumps);
  });
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const HeatEquation& method, const Execution& execution) {
  return implied_vol_rows(book, prices, checked_traits(method), execution, pricer(method));
}

HeatSolution solve(const Option& option, const Market& market, const HeatEquation& method,
                   const Execution& execution) {
  return solve_row(option, market, checked_traits(method), execution, [&](const Problem& problem) {
    const Domain domain = domain_of(problem, method);
    const double values =
        domain.nodes() * std::accumulate(domain.steps.begin(), domain.steps.end(), 0.0);
    if (values > HeatEquation::most_kept_values) {
      refuse("nodes × steps",
             "at most " + text(HeatEquation::most_kept_values) +
                 " for solve, which keeps every value; price allows more",
             values);
    }
    return diffuse_to_today(problem, method, domain, true);
  });
}

}  // namespace exdiv
