// Implied volatility from any function that prices a Problem.
#pragma once

#include <optional>

#include "batch/rows.hpp"

namespace exdiv::detail {

/// Prices that differ by less than this share of max(spot, strike) differ only by rounding.
constexpr double rounding_resolution = 1e-13;

/// A point on the curve of one option's price against its volatility.
struct Tangent {
  double vol, price, vega;
  double doubt;  ///< the vega's error, as a share of it
};

/// Inverts one option's quotes. It overwrites the problem's volatility.
class Inversion {
 public:
  /// If the price is `smooth`, a search ends with a step that is too short to need checking.
  Inversion(Problem& problem, bool smooth);

  /// A quote that cannot be told from the zero-volatility value within `resolution`, in money, is
  /// not identifiable. The search starts from `tangent`, if there is one, and leaves the answer's.
  ImpliedVol operator()(double quote, double resolution, const PriceFunction& price,
                        std::optional<Tangent>& tangent) const;

  /// The value at zero volatility.
  double floor() const { return floor_; }
  /// False with a barrier, and for a put whose dividends may exhaust the share, which makes its
  /// value concave.
  bool rises() const { return rises_; }
  /// Where a tangent puts a quote. NaN if either is not above the floor.
  double predict(const Tangent& tangent, double quote) const;
  /// The volatility of `quote`, by the parabola through a tangent and a second point. Nothing if
  /// that is less sure than a search would be.
  std::optional<double> extrapolate(const Tangent& tangent, double second_vol, double second_price,
                                    double quote, double resolution) const;

 private:
  Problem& problem_;
  bool smooth_, rises_;
  double floor_;
};

}  // namespace exdiv::detail
