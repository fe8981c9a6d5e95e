#include "simulation/sojourn.hpp"

#include <algorithm>
#include <array>
#include <cmath>

namespace exdiv::detail::simulation {
namespace {

// The midpoint rule in Z, which copes with the kink that a narrow dip gives q.
constexpr int points = 40;
constexpr double spacing = 0.25;

constexpr double normal_at(int point) { return spacing * (point - 0.5 * (points - 1)); }

const std::array<double, points> weights = [] {
  std::array<double, points> made{};
  for (int i = 0; i < points; ++i) {
    made[i] = spacing * 0.3989422804014327 * std::exp(-0.5 * normal_at(i) * normal_at(i));
  }
  return made;
}();

}  // namespace

// From the middle outwards, so that q is small where the paths are.
Sojourn::Sojourn(const std::vector<double>& x, const std::vector<double>& slowness)
    : x_(x), slowness_(slowness), q_(x.size()), slope_(x.size()) {
  const auto extend = [&](std::size_t from, std::size_t to) {
    const double width = x[to] - x[from];
    slope_[to] = slope_[from] + 2 * slowness[std::min(from, to)] * width;
    q_[to] = q_[from] + 0.5 * (slope_[from] + slope_[to]) * width;
  };
  for (std::size_t j = x.size() / 2; j + 1 < x.size(); ++j) extend(j, j + 1);
  for (std::size_t j = x.size() / 2; j > 0; --j) extend(j, j - 1);
}

double Sojourn::q_at(double x, std::size_t& cell) const {
  while (cell + 2 < x_.size() && x > x_[cell + 1]) ++cell;
  while (cell > 0 && x < x_[cell]) --cell;
  const double beyond = x - x_[cell];
  return q_[cell] + beyond * (slope_[cell] + beyond * slowness_[cell]);
}

double Sojourn::steps_taken(double start, double b, double c) const {
  std::size_t cell = std::lower_bound(x_.begin(), x_.end() - 2, start) - x_.begin();
  const double at_start = q_at(start, cell);
  const double slope = slope_[cell] + 2 * (start - x_[cell]) * slowness_[cell];
  double mean = 0;
  for (int i = 0; i < points; ++i) {
    const double z = normal_at(i), move = b * z + c * (z * z - 1);
    mean += weights[i] * (q_at(start + move, cell) - at_start - slope * move);
  }
  return mean;
}

// The secant method on logarithms. The time grows at least in proportion to the scale, since q is
// convex, and as its square where the volatility is constant.
double Sojourn::scale_for_one_step(double start, double b, double c) const {
  double log_scale = 0, power = 2, last_excess = 0, change = 0;
  for (int i = 0; i < 12; ++i) {
    const double scale = std::exp(log_scale);
    const double excess = std::log(steps_taken(start, scale * b, scale * c));
    if (!std::isfinite(excess)) return 1;  // The move is lost in rounding.
    if (i > 0) power = std::max((excess - last_excess) / change, 1.0);
    log_scale += change = std::clamp(-excess / power, -1.0, 1.0);
    last_excess = excess;
    if (std::abs(change) < 1e-3) break;
  }
  return std::exp(log_scale);
}

}  // namespace exdiv::detail::simulation
