// The default method.
#pragma once

#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

/// Prices every contract, choosing a route and a resolution for each.
struct Auto {
  /// The price error aimed at, as a share of max(spot, strike). From 1e-4 to 1e-7.
  double tolerance = 1e-6;
};

/// The Greeks and five more derivatives, each for a change of 1.00. Curves shift in parallel.
struct Sensitivities : Greeks {
  double vanna;         ///< ∂delta/∂σ
  double volga;         ///< ∂vega/∂σ
  double charm;         ///< ∂delta/∂t a year, at a fixed spot
  double yield_rho;     ///< ∂V/∂q
  double dividend_rho;  ///< ∂V/∂λ at λ = 1, with every discrete dividend multiplied by λ
};

std::vector<double> price(const Book& book, const Auto& method = {},
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const Auto& method = {},
                           const Execution& execution = {});
/// The first six are those of `greeks`, to the bit.
std::vector<Sensitivities> sensitivities(const Book& book, const Auto& method = {},
                                         const Execution& execution = {});
/// The constant volatility at which each row is worth its price. A market's own is not read.
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Auto& method = {}, const Execution& execution = {});

}  // namespace exdiv
