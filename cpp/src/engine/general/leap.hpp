// Crosses a whole stage at once, where the equation is linear and constant.
//
// The answer is exp(−X) u, with X = −duration × mass⁻¹ × stiffness. The map
// W = (1 − γ X) / (1 + γ X) takes the spectrum [0, ∞) of X to (−1, 1], where exp(−X) is expanded in
// Chebyshev polynomials of W. Each term costs one solve with the same tridiagonal matrix, and with
// γ = √2 / terms divides the error by 2.4. Rough data need no small first steps.
#pragma once

#include <vector>

#include "engine/general/stencil.hpp"

namespace exdiv::detail::general {

/// The value at an edge is steady + growing × exp(rate × τ).
struct EdgeLaw {
  double steady, growing, rate;
};

/// Advances `values` by `duration`.
void leap(const Stencil& stencil, double duration, int terms, const EdgeLaw& lower,
          const EdgeLaw& upper, std::vector<double>& values);

}  // namespace exdiv::detail::general
