// Implied volatility from any function that prices a Problem.
#pragma once

#include <optional>

#include "batch/rows.hpp"

namespace exdiv::detail {

/// Prices that differ by less than this share of max(spot, strike) differ only by rounding.
constexpr double rounding_resolution = 1e-13;

/// A quote that cannot be told from the zero-volatility value within `resolution`, in money, is
/// not identifiable. Overwrites the problem's volatility.
ImpliedVol invert(Problem& problem, double quote, double resolution, const PriceFunction& price);

// The parts of `invert`, for a method that has a faster way to use them.

/// The status of a quote that needs no search: missing, expired or certain at every volatility.
std::optional<Status> status_before_search(const Problem& problem, double quote, double resolution);

/// False with a barrier, and for a put whose dividends may exhaust the share, which makes its
/// value concave.
bool rises_with_vol(const Problem& problem);

/// For a price that rises from `floor` at zero volatility: the status if `quote` is out of reach.
std::optional<Status> status_from_bounds(const Problem& problem, double quote, double floor,
                                         double resolution);

/// A point from which to search.
struct Guess {
  double vol;
  double vega;
};

/// From Black's formula on the forward, for a quote that is `excess` above its floor.
Guess first_guess(const Problem& problem, double excess);

/// Solves price(vol) = quote to within `accuracy`, for a price that rises from `floor`. Leaves
/// the answer and the slope there in `guess`.
Status search_rising(const std::function<double(double)>& price, double quote, double floor,
                     double accuracy, Guess& guess);

}  // namespace exdiv::detail
