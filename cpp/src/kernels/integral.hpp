// The early-exercise premium of a put with no discrete dividend, from the integral equation for its
// boundary, collocated as in the method of Andersen, Lake and Offengenden.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// Constants, built once by the engine. The boundary is X e^{−h}; h² is a polynomial in z = √τ that
/// vanishes at 0 and is known at eight Chebyshev points, one in each lane.
struct PremiumTables {
  static constexpr int points = 8, inner = 8, outer = 32;

  double z[points];
  double root_elapsed[inner], weight[inner];      ///< √(t/τ), and the weights for ∫ dt / √(t τ)
  double to_inner[inner][points][points];         ///< [k][j][i]: point j's share of h² at τᵢ − tₖ
  double to_powers[points][points];               ///< [j][n]: point j's share of (2z − 1)ⁿ in h²/z
  double outer_node[outer], outer_weight[outer];  ///< Gauss-Legendre on [0, 1]
};

/// The strike and the expiry are 1.
struct UnitPut {
  double spot, rate, yield, vol;
};

struct Premium {
  int iterations;  ///< 0 if the boundary did not converge
  double boundary;
  double value, delta, gamma;  ///< above the European put's, if the spot is above the boundary
};

/// Iterates until the boundary moves by less than `accuracy` standard deviations or, if `accuracy`
/// is zero, exactly `iterations` times. The rate must be positive.
EXDIV_DECLARE_KERNEL(Premium early_exercise_premium(const UnitPut& put, const PremiumTables& tables,
                                                    double accuracy, int iterations))

}  // namespace exdiv::kernels
