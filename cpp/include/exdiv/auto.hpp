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

std::vector<double> price(const Book& book, const Auto& method = {},
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const Auto& method = {},
                           const Execution& execution = {});
/// The constant volatility at which each row is worth its price. A market's own is not read.
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Auto& method = {}, const Execution& execution = {});

}  // namespace exdiv
