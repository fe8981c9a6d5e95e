// When to stop refining a grid.
#pragma once

#include "engine/estimate.hpp"

namespace exdiv::detail {

/// How far the changes in price from level to level are trusted. Two levels can agree by chance, so
/// a change that is far smaller than the one before it is more likely luck than convergence.
struct Caution {
  double of_last, of_earlier;  ///< the error is at least these multiples of the last two changes
  int fewest_levels;
};

/// Follows one option from a coarse level to finer ones.
class Refinement {
 public:
  /// `allowed` is the error to stop at, in money.
  explicit Refinement(double allowed) : allowed_(allowed) {}

  /// Takes the next level, and returns whether that is fine enough.
  bool accept(const Estimate& finer, const Caution& caution) {
    const double change = levels_++ == 0 ? 0 : finer.local.price - estimate_.local.price;
    // Changes that keep their sign and shrink slowly add up, as a geometric series.
    const double ratio = earlier_ != 0 ? std::clamp(change / earlier_, 0.0, 0.8) : 0;
    estimate_ = finer;
    estimate_.error = std::max({finer.error, caution.of_earlier * std::abs(earlier_),
                                std::max(caution.of_last, ratio / (1 - ratio)) * std::abs(change)});
    if (!std::isfinite(change)) estimate_.error = INFINITY;
    earlier_ = change;
    const double rounding = 1e-10 * finer.local.price;
    return levels_ >= caution.fewest_levels && estimate_.error <= std::max(allowed_, rounding);
  }

  /// Of the last level.
  const Estimate& estimate() const { return estimate_; }

 private:
  double allowed_;
  Estimate estimate_;
  double earlier_ = 0;
  int levels_ = 0;
};

}  // namespace exdiv::detail
