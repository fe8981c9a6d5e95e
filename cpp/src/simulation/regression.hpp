// When to exercise, by Longstaff and Schwartz's regression.
#pragma once

#include <vector>

#include "simulation/schedule.hpp"

namespace exdiv::detail::simulation {

/// Where the holder exercises. For a knock-in it is the plain option's rule, once the barrier is
/// hit.
struct Rule {
  std::vector<double> edges;
  std::vector<kernels::Choice> choices;  ///< for each step; none for a European option
  kernels::Region today;

  bool exercises_today(double x) const;
  /// From x to the nearest edge of today's region, or infinity.
  double margin_today(double x) const;
  /// What the kernel needs of the rule and the contract, from step `first` on.
  kernels::Rights rights(const Problem& problem, std::size_t first = 0) const;
};

/// On paths of its own, which no price uses.
Rule fit_rule(const Problem& problem, const Schedule& schedule, const MonteCarlo& method);

}  // namespace exdiv::detail::simulation
