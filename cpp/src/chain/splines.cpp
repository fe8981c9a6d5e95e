#include "chain/splines.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <utility>

namespace exdiv::detail {

SplineBasis::SplineBasis(std::vector<double> knots) : knots_(std::move(knots)) {
  if (knots_.size() < 2) throw std::invalid_argument("a spline needs two knots");
  const double first = knots_.front(), last = knots_.back();
  knots_.insert(knots_.begin(), 3, first);
  knots_.insert(knots_.end(), 3, last);
}

// Cox and de Boor's recurrence raises the degree from 0 to 3. Each of the last `order` steps takes
// the derivative of the new B-splines instead of their value.
std::array<double, 4> SplineBasis::within(std::size_t piece, double x, int order) const {
  std::array<double, 4> values{1, 0, 0, 0};
  for (int degree = 1; degree <= 3; ++degree) {
    const bool differentiate = degree > 3 - order;
    double carried = 0;
    for (int i = 0; i < degree; ++i) {
      const double left = knots_[piece + 4 + i - degree], right = knots_[piece + 4 + i];
      const double share = values[i] / (right - left);
      values[i] = carried + share * (differentiate ? -degree : right - x);
      carried = share * (differentiate ? degree : x - left);
    }
    values[degree] = carried;
  }
  return values;
}

SplineWeights SplineBasis::at(double x, int order) const {
  if (std::isnan(x)) return {0, {x, x, x, x}};
  const double nearest = std::clamp(x, knots_.front(), knots_.back());
  const auto inner = knots_.begin() + 4;
  const std::size_t piece = std::upper_bound(inner, knots_.end() - 4, nearest) - inner;
  if (x != nearest && order > 1) return {piece, {}};
  SplineWeights found{piece, within(piece, nearest, order)};
  if (x != nearest && order == 0) {
    const std::array<double, 4> slopes = within(piece, nearest, 1);
    for (std::size_t i = 0; i < 4; ++i) found.weights[i] += (x - nearest) * slopes[i];
  }
  return found;
}

}  // namespace exdiv::detail
