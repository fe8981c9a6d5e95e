// The running mean and co-moments of a sample and its control variate.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>

#include "simulation/normals.hpp"

namespace exdiv::detail::simulation {

struct Draw {
  double value = 0, control = 0;
};

class Moments {
 public:
  /// Of `count` draws, in two passes. The first is of replicate 0.
  static Moments of(const Draw* draws, std::size_t count) {
    Moments all;
    all.count_ = static_cast<double>(count);
    for (std::size_t i = 0; i < count; ++i) {
      all.mean_.value += draws[i].value;
      all.mean_.control += draws[i].control;
    }
    all.mean_ = {all.mean_.value / all.count_, all.mean_.control / all.count_};
    for (std::size_t i = 0; i < count; ++i) {
      all.add_spread(draws[i], 1);
      all.replicates_[i % replicates].add({draws[i], 1});
    }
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
    for (int i = 0; i < replicates; ++i) replicates_[i].add(other.replicates_[i]);
  }

  /// The mean of value − b (control − its true mean), with b by regression.
  SampleMean estimate(std::optional<double> control_mean, bool replicated) const {
    // A control that varies only by rounding says nothing.
    const bool varies = control_squares_ > 1e-20 * count_ * mean_.control * mean_.control;
    double b = control_mean && varies ? products_ / control_squares_ : 0;
    // A control four standard errors from its mean lies on paths too rare to fit a slope to.
    const double miss = mean_.control - control_mean.value_or(0);
    if (std::abs(miss) * count_ > 4 * std::sqrt(control_squares_)) b = std::clamp(b, 0.0, 1.0);
    const double residual =
        std::max(value_squares_ - b * (2 * products_ - b * control_squares_), 0.0);
    return {mean_.value - b * miss,
            replicated ? error_of_replicates(b) : std::sqrt(residual / (count_ - 1) / count_), b};
  }

 private:
  struct Total {
    Draw sum;
    double count = 0;

    void add(const Total& other) {
      *this = {{sum.value + other.sum.value, sum.control + other.sum.control}, count + other.count};
    }
  };

  // Widened by Student's t over the normal at 97.5%, so that 1.96 of them make a 95% interval.
  double error_of_replicates(double b) const {
    constexpr std::array<double, replicates - 1> student{12.706, 4.303, 3.182, 2.776, 2.571,
                                                         2.447,  2.365, 2.306, 2.262, 2.228,
                                                         2.201,  2.179, 2.160, 2.145, 2.131};
    const int used = static_cast<int>(std::min<double>(count_, replicates));
    double squares = 0;
    for (int i = 0; i < used; ++i) {
      const auto& [sum, count] = replicates_[i];
      squares +=
          std::pow(sum.value - b * sum.control - count * (mean_.value - b * mean_.control), 2);
    }
    return student[used - 2] / 1.96 * std::sqrt(squares * used / (used - 1)) / count_;
  }

  void add_spread(const Draw& draw, double weight) {
    const double value = draw.value - mean_.value, control = draw.control - mean_.control;
    value_squares_ += weight * value * value;
    control_squares_ += weight * control * control;
    products_ += weight * value * control;
  }

  double count_ = 0;
  Draw mean_;
  double value_squares_ = 0, control_squares_ = 0, products_ = 0;
  std::array<Total, replicates> replicates_{};
};

}  // namespace exdiv::detail::simulation
