// The running mean and co-moments of a sample and its control variate.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>

#include "exdiv/monte_carlo.hpp"

namespace exdiv::detail::simulation {

struct Draw {
  double value = 0, control = 0;
};

class Moments {
 public:
  /// Of `count` draws, in two passes.
  static Moments of(const Draw* draws, std::size_t count) {
    Moments all;
    all.count_ = static_cast<double>(count);
    for (std::size_t i = 0; i < count; ++i) {
      all.mean_.value += draws[i].value;
      all.mean_.control += draws[i].control;
    }
    all.mean_ = {all.mean_.value / all.count_, all.mean_.control / all.count_};
    for (std::size_t i = 0; i < count; ++i) all.add_spread(draws[i], 1);
    return all;
  }

  /// By the pairwise update of Chan, Golub and LeVeque.
  void merge(const Moments& other) {
    const double share = other.count_ / (count_ + other.count_);
    add_spread(other.mean_, count_ * share);
    value_squares_ += other.value_squares_;
    control_squares_ += other.control_squares_;
    products_ += other.products_;
    mean_.value += share * (other.mean_.value - mean_.value);
    mean_.control += share * (other.mean_.control - mean_.control);
    count_ += other.count_;
  }

  /// The mean of value − b (control − its true mean), with b by regression.
  SampleMean estimate(std::optional<double> control_mean) const {
    // A control that varies only by rounding says nothing.
    const bool varies = control_squares_ > 1e-20 * count_ * mean_.control * mean_.control;
    const double b = control_mean && varies ? products_ / control_squares_ : 0;
    const double residual = std::max(value_squares_ - b * products_, 0.0);
    return {mean_.value - b * (mean_.control - control_mean.value_or(0)),
            std::sqrt(residual / (count_ - 1) / count_), b};
  }

 private:
  void add_spread(const Draw& draw, double weight) {
    const double value = draw.value - mean_.value, control = draw.control - mean_.control;
    value_squares_ += weight * value * value;
    control_squares_ += weight * control * control;
    products_ += weight * value * control;
  }

  double count_ = 0;
  Draw mean_;
  double value_squares_ = 0, control_squares_ = 0, products_ = 0;
};

}  // namespace exdiv::detail::simulation
