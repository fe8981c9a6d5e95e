#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "exdiv/market.hpp"
#include "model/checks.hpp"

namespace exdiv {

Curve::Curve(const std::vector<double>& times, const std::vector<double>& values) : Curve() {
  if (times.empty() || times.size() != values.size()) {
    throw std::invalid_argument("a curve needs one value for each time, and at least one");
  }
  detail::require_between("the number of a curve's times", times.size(), 1, detail::limit::dates);
  for (std::size_t i = 0; i < times.size(); ++i) {
    if (!(times[i] > (i == 0 ? 0 : times[i - 1]))) {
      detail::refuse("a curve's times", "positive and increasing", times[i]);
    }
    if (!std::isfinite(values[i])) detail::refuse("a curve's values", "finite", values[i]);
    if (i + 1 < times.size() && values[i] != values[i + 1]) {
      steps_.push_back(times[i]);
      values_.push_back(values[i]);
    }
  }
  last_ = values.back();
  lowest_ = *std::min_element(values.begin(), values.end());
  highest_ = *std::max_element(values.begin(), values.end());
}

std::size_t Curve::piece_after(double time) const {
  return std::upper_bound(steps_.begin(), steps_.end(), time) - steps_.begin();
}

template <class Integrand>
double Curve::integrate(double from, double to, Integrand integrand) const {
  double sum = 0;
  std::size_t i = piece_after(from);
  for (; i < steps_.size() && steps_[i] < to; ++i) {
    sum += integrand(values_[i]) * (steps_[i] - from);
    from = steps_[i];
  }
  return sum + integrand(value(i)) * (to - from);
}

double Curve::integral(double from, double to) const {
  return integrate(from, to, [](double level) { return level; });
}

double Curve::integral_of_square(double from, double to) const {
  return integrate(from, to, [](double level) { return level * level; });
}

void Curve::shift(double amount) {
  for (double& level : values_) level += amount;
  last_ += amount;
  lowest_ += amount;
  highest_ += amount;
}

}  // namespace exdiv
