#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "exdiv/market.hpp"
#include "model/checks.hpp"

namespace exdiv {

Curve::Curve(const std::vector<double>& times, const std::vector<double>& values) : last_(0) {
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
}

double Curve::after(double time) const {
  const auto step = std::upper_bound(steps_.begin(), steps_.end(), time);
  return step == steps_.end() ? last_ : values_[step - steps_.begin()];
}

template <class Integrand>
double Curve::integrate(double from, double to, Integrand integrand) const {
  double sum = 0;
  std::size_t i = std::upper_bound(steps_.begin(), steps_.end(), from) - steps_.begin();
  for (; i < steps_.size() && steps_[i] < to; ++i) {
    sum += integrand(values_[i]) * (steps_[i] - from);
    from = steps_[i];
  }
  return sum + integrand(i < values_.size() ? values_[i] : last_) * (to - from);
}

double Curve::integral(double from, double to) const {
  return integrate(from, to, [](double value) { return value; });
}

double Curve::integral_of_square(double from, double to) const {
  return integrate(from, to, [](double value) { return value * value; });
}

double Curve::lowest() const {
  return is_constant() ? last_ : std::min(last_, *std::min_element(values_.begin(), values_.end()));
}

double Curve::highest() const {
  return is_constant() ? last_ : std::max(last_, *std::max_element(values_.begin(), values_.end()));
}

void Curve::shift(double amount) {
  for (double& value : values_) value += amount;
  last_ += amount;
}

}  // namespace exdiv
