// The basis of the regression: a linear spline in the share price, fitted by least squares.
#pragma once

#include <algorithm>
#include <cmath>
#include <numeric>
#include <vector>

#include "exdiv/tridiagonal.hpp"

namespace exdiv::detail::simulation {

struct Place {
  int cell;
  double weight;  // of the cell's upper knot

  double in(const std::vector<double>& values) const {
    return values[cell] + weight * (values[cell + 1] - values[cell]);
  }
};

// The knots of a linear spline in the share S, even in (S − K) / (|S − K| + w (S + K)). With K near
// the strike and w the deviation still to come, they are closest where the value bends most.
class Knots {
 public:
  Knots(double low, double high, int cells, double centre, double deviation)
      : centre_(centre),
        width_(deviation),
        first_(warped(low)),
        shares_(cells + 1),
        starts_(cells) {
    density_ = cells / (warped(high) - first_);
    for (int i = 0; i <= cells; ++i) {
      const double u = first_ + i / density_, ratio = u * width_ / (1 - std::abs(u));
      shares_[i] = centre * (1 + ratio) / (1 - ratio);
    }
    std::iota(starts_.begin(), starts_.end(), 0);
  }

  /// Adds knots about a jump that has spread over `width`, at which coarser ones would ripple.
  void resolve(double share, double width) {
    for (const double widths : {0.0, -1.0, 1.0, -2.0, 2.0, -3.0, 3.0, -4.5, 4.5}) {
      const double knot = share + widths * width;
      const int cell = place(knot).cell;
      if (!(std::min(knot - shares_[cell], shares_[cell + 1] - knot) > 0.4 * width)) continue;
      shares_.insert(shares_.begin() + cell + 1, knot);
      for (int& start : starts_) start += start > cell ? 1 : 0;
    }
  }

  const std::vector<double>& shares() const { return shares_; }
  double nearest(double share) const { return std::clamp(share, shares_.front(), shares_.back()); }
  Place place(double share) const {
    share = nearest(share);
    const auto even = static_cast<std::size_t>(std::max(warped(share) - first_, 0.0) * density_);
    int cell = starts_[std::min(even, starts_.size() - 1)];
    while (share > shares_[cell + 1]) ++cell;
    return {cell, (share - shares_[cell]) / (shares_[cell + 1] - shares_[cell])};
  }

 private:
  double warped(double share) const {
    return (share - centre_) / (std::abs(share - centre_) + width_ * (share + centre_));
  }

  double centre_, width_, first_, density_;
  std::vector<double> shares_;
  std::vector<int> starts_;  // the first cell in each even one
};

// The normal equations of a linear spline, which are tridiagonal.
class LeastSquares {
 public:
  explicit LeastSquares(std::size_t knots) : diagonal_(knots), beside_(knots), sums_(knots) {}

  void add(const Place& place, double value) {
    const double upper = place.weight, lower = 1 - upper;
    diagonal_[place.cell] += lower * lower;
    diagonal_[place.cell + 1] += upper * upper;
    beside_[place.cell] += lower * upper;
    sums_[place.cell] += lower * value;
    sums_[place.cell + 1] += upper * value;
  }

  /// Where paths are few, the spline runs parallel to `prior`.
  std::vector<double> solve(const std::vector<double>& prior) {
    constexpr double stiffness = 0.5, anchor = 1e-6;  // in paths
    std::vector<double> below(prior.size());
    for (std::size_t i = 0; i < prior.size(); ++i) {
      diagonal_[i] += anchor;
      sums_[i] += anchor * prior[i];
      if (i == 0) continue;
      diagonal_[i - 1] += stiffness;
      diagonal_[i] += stiffness;
      below[i] = beside_[i - 1] -= stiffness;
      sums_[i - 1] -= stiffness * (prior[i] - prior[i - 1]);
      sums_[i] += stiffness * (prior[i] - prior[i - 1]);
    }
    TridiagonalLU({below, diagonal_, beside_}).solve(sums_);
    return sums_;
  }

 private:
  std::vector<double> diagonal_, beside_, sums_;
};

}  // namespace exdiv::detail::simulation
