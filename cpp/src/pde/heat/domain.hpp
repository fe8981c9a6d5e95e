// The change of variables to the heat equation, and the grid on which it is solved.
#pragma once

#include <vector>

#include "exdiv/heat_equation.hpp"
#include "model/problem.hpp"

namespace exdiv::detail::heat {

/// V = exp(−ax − bτ) u, where x is the log of the share's lognormal part over the strike.
struct Transform {
  explicit Transform(const Problem& problem);

  double weight(double x, double tau) const { return std::exp(a * x + b * tau); }

  double half_variance;  ///< τ a year
  double a, b;
};

/// The nodes lie δx apart around the spot's, and all shift together at a proportional dividend.
struct Domain {
  double dx;
  int left, right;         ///< the cells on each side of the spot
  std::vector<int> steps;  ///< in the interval that ends at each event

  int nodes() const { return left + right + 1; }
};

Domain domain_of(const Problem& problem, const HeatEquation& method);

}  // namespace exdiv::detail::heat
