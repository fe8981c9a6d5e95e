// Polynomial interpolation through evenly spaced values.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

namespace exdiv::detail {

/// The Lagrange polynomials of the nodes 0, …, count − 1.
template <int count>
std::array<double, count> lagrange_weights(double x) {
  std::array<double, count> weights;
  for (int i = 0; i < count; ++i) {
    double top = 1, bottom = 1;
    for (int j = 0; j < count; ++j) {
      if (j == i) continue;
      top *= x - j;
      bottom *= i - j;
    }
    weights[i] = top / bottom;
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
