#include "engine/grid/kinks.hpp"

#include <algorithm>
#include <cmath>

namespace exdiv::detail::grid {
namespace {

// Diffusion weighs the nodes as the trapezium rule does, and that rule errs at a kink. With the
// root θ steps before the first positive node, Euler-Maclaurin says that it misses
//     a mass  d′ B₂(θ)/2 + d″ B₃(θ)/6  and a first moment  d′ B₃(θ)/3
// about the root. The two nodes beside the root make them up. `inward` points to the positive side.
double correct(double* values, const double* d, int positive, int inward, double weight) {
  const double a = d[positive - 2 * inward], b = d[positive - inward];
  const double c = d[positive], e = d[positive + inward];
  // The cubic through the four, in the distance t from b.
  const double c2 = 0.5 * (a + c) - b, c3 = (e - a) / 6 + 0.5 * (b - c), c1 = c - b - c2 - c3;
  double t = b / (b - c), slope = c - b;
  for (int i = 0; i < 2; ++i) {
    slope = std::max(c1 + t * (2 * c2 + 3 * c3 * t), 0.5 * (c - b));
    t = std::clamp(t - (b + t * (c1 + t * (c2 + t * c3))) / slope, 0.0, 1.0);
  }
  const double theta = 1 - t, bend = 2 * c2 + 6 * c3 * t;
  const double b2 = theta * (theta - 1) + 1.0 / 6, b3 = theta * (theta - 1) * (theta - 0.5);
  const double mass = slope * b2 / 2 + bend * b3 / 6, inner = slope * b3 / 3 + t * mass;
  values[positive] += weight * inner;
  values[positive - inward] += weight * (mass - inner);
  return positive - inward * theta;
}

}  // namespace

double add_positive_part(const kernels::Line& line, const double* d, double weight) {
  double* values = line.values;
  const int count = line.count;
  for (int i = 0; i < count; ++i) values[i] += weight * std::max(d[i], 0.0);
  double root = NAN;
  // The outer two nodes set the slope beyond the line, so they stay as they are.
  for (int i = 3; i + 2 < count; ++i) {
    if ((d[i] > 0) == (d[i - 1] > 0)) continue;
    root = d[i] > 0 ? correct(values, d, i, 1, weight) : correct(values, d, i - 1, -1, weight);
  }
  return line.origin + root * line.step;
}

}  // namespace exdiv::detail::grid
