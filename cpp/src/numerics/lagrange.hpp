// Polynomial interpolation through evenly spaced values.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace exdiv::detail {

/// For each node i of 0, …, count − 1, one over the product of i − j over the others.
template <int count>
constexpr std::array<double, count> lagrange_factors = [] {
  std::array<double, count> factors{};
  for (int i = 0; i < count; ++i) {
    double product = 1;
    for (int j = 0; j < count; ++j) product *= j == i ? 1 : i - j;
    factors[i] = 1 / product;
  }
  return factors;
}();

/// The Lagrange polynomials of those nodes, by running products from each end.
template <int count>
constexpr std::array<double, count> lagrange_weights(double x) {
  std::array<double, count> weights = lagrange_factors<count>;
  double left = 1, right = 1;
  for (int k = 0; k < count; ++k) {
    weights[k] *= left;
    weights[count - 1 - k] *= right;
    left *= x - k;
    right *= x - (count - 1 - k);
  }
  return weights;
}

/// At `place`, from the `count` nearest of values[0], …, values[size − 1].
template <int count>
double interpolate(const double* values, int size, double place) {
  const int first = std::clamp(static_cast<int>(place) + 1 - count / 2, 0, size - count);
  const auto weights = lagrange_weights<count>(place - first);
  double sum = 0;
  for (int i = 0; i < count; ++i) sum += weights[i] * values[first + i];
  return sum;
}

}  // namespace exdiv::detail
