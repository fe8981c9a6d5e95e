#include "exdiv/auto.hpp"

#include "batch/rows.hpp"
#include "engine/general/general.hpp"

namespace exdiv {

using namespace detail;

constexpr MethodTraits traits{"Auto", feature::all};

std::vector<double> price(const Book& book, const Auto& method, const Execution& execution) {
  return price_rows(book, traits, execution, [&](const Problem& problem) {
    return general::refine(problem, method.tolerance).local.price;
  });
}

std::vector<Greeks> greeks(const Book& book, const Auto& method, const Execution& execution) {
  return greeks_rows(book, traits, execution, [&](const Problem& problem) {
    const Estimate estimate = general::refine(problem, method.tolerance);
    return with_vega_and_rho(problem, estimate.local, [&](const Problem& bumped) {
      return general::solve(bumped, problem, method.tolerance, estimate.level).price;
    });
  });
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Auto& method, const Execution& execution) {
  return implied_vol_rows(book, prices, traits, execution, [&](const Problem& problem) {
    return general::refine(problem, method.tolerance).local.price;
  });
}

}  // namespace exdiv
