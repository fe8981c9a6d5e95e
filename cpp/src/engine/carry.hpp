// What early exercise brings forward.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail {

/// Exercise gains the return on what is received, and loses that on what is given up.
struct Carry {
  double gained, lost;

  /// The coefficients must be constant.
  explicit Carry(const Problem& problem)
      : gained((problem.kind == Kind::call ? problem.yield : problem.rate).after(0)),
        lost((problem.kind == Kind::call ? problem.rate : problem.yield).after(0)) {}

  /// Whether exercise can pay between ex-dates.
  bool rewards_exercise() const { return gained > 0 || gained > lost; }
};

}  // namespace exdiv::detail
