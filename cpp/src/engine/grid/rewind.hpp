// Reads a curve backwards in time, with no search after the first.
#pragma once

#include <algorithm>

#include "exdiv/market.hpp"

namespace exdiv::detail::grid {

class Rewind {
 public:
  Rewind(const Curve& curve, double from)
      : curve_(curve), steps_(curve.steps()), left_(steps_.size()) {
    if (left_ > 0) left_ = std::lower_bound(steps_.begin(), steps_.end(), from) - steps_.begin();
    value_ = curve.after(since());
  }

  double value() const { return value_; }
  double since() const { return left_ > 0 ? steps_[left_ - 1] : 0; }

  /// To just before `time`, which is not before `since()`.
  void go_to(double time) {
    if (left_ == 0 || since() < time) return;
    --left_;
    value_ = curve_.after(since());
  }

 private:
  const Curve& curve_;
  const std::vector<double>& steps_;
  std::size_t left_;
  double value_;
};

}  // namespace exdiv::detail::grid
