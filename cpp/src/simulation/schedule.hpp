// The steps that every path of a problem takes.
#pragma once

#include <vector>

#include "exdiv/monte_carlo.hpp"
#include "model/problem.hpp"
#include "simulation/local_steps.hpp"

namespace exdiv::detail::simulation {

struct Schedule {
  std::vector<kernels::PathStep> steps;
  std::vector<Event> events;       ///< what happens at the end of each step, if anything
  std::vector<double> times;       ///< today, and the end of each step
  std::vector<double> escrows;     ///< at those times, the share less its lognormal part
  std::vector<LocalSteps> tables;  ///< that the steps point to, under a local volatility
  double bias = 0;                 ///< that those may leave in a price, as a share of the spot
};

Schedule schedule_of(const Problem& problem, const MonteCarlo& method);

}  // namespace exdiv::detail::simulation
