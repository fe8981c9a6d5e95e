// Implied volatility from any function that prices a Problem.
#pragma once

#include "batch/rows.hpp"

namespace exdiv::detail {

/// Prices that differ by less than this share of max(spot, strike) differ only by rounding.
constexpr double rounding_resolution = 1e-13;

/// A quote that cannot be told from the zero-volatility value within `resolution`, in money, is
/// not identifiable. Overwrites the problem's volatility.
ImpliedVol invert(Problem& problem, double quote, double resolution, const PriceFunction& price);

/// False with a barrier, and for a put whose dividends may exhaust the share, which makes its
/// value concave.
bool rises_with_vol(const Problem& problem);

}  // namespace exdiv::detail
