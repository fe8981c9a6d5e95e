// Clamped cubic B-splines that run on straight beyond their knots, as a surface's smiles do.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace exdiv::detail {

/// At one place only four B-splines are not zero: those from `first`.
struct SplineWeights {
  std::size_t first = 0;
  std::array<double, 4> weights{};
};

class SplineBasis {
 public:
  /// At least two knots, in increasing order. There are two more B-splines than knots.
  explicit SplineBasis(std::vector<double> knots);

  std::size_t size() const { return knots_.size() - 4; }
  /// The derivatives of that order, from 0 to 3, at `x`. NaN gives NaN.
  SplineWeights at(double x, int order) const;

 private:
  std::array<double, 4> within(std::size_t piece, double x, int order) const;

  std::vector<double> knots_;  // with each end repeated three more times
};

}  // namespace exdiv::detail
