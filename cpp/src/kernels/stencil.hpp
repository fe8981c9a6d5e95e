// The equations of a time step on smoothly spaced nodes, worked out eight nodes at a time.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// Every array with a value for each node has this many doubles to spare at each end.
constexpr int node_margin = 8;

/// For u_τ = a(S) u_SS + b(S) u_S, row i says Σ massⱼ u_τ(Sⱼ) = Σ stiffnessⱼ u(Sⱼ) over the nodes
/// i − 1, i and i + 1. Each pair has the weight below and the weight above; the masses add up to 1
/// and the stiffnesses to 0. The first and the last row are not used.
struct Stencil {
  int count;
  double* nodes;
  double* diffusion;  ///< a
  double *mass[2], *stiffness[2];
  /// At a distance d from an exercise boundary, the value exceeds the payoff by this × d² × what
  /// the payoff earns.
  double* bend;
};

/// With b = `drift` × S. The share drifts by `carry`, whether or not the nodes follow it.
EXDIV_DECLARE_KERNEL(void assemble(const Stencil& stencil, double drift, double carry))

/// (mass − k × stiffness) w = mass × z, as two recurrences. With i⁻ the node before i in the
/// `direction` of ±1, and i⁺ the node after it,
///     leadᵢ = Σ massⱼ zⱼ + onwardᵢ lead(i⁺),    wᵢ = leadᵢ + λᵢ w(i⁻).
struct Factors {
  int direction;
  double* mass[3];  ///< of i⁻, i and i⁺, over the pivot
  double *onward, *lambda;
  double *ghost, *bend;  ///< ρ of contact.hpp, and its A for each unit that the payoff earns
};

/// `scratch` holds two arrays of nodes, margins included.
EXDIV_DECLARE_KERNEL(void factorise(const Stencil& stencil, double k, const Factors& factors,
                                    double* scratch))

/// A row of a local volatility: from knot j on it is a cubic in x − knot, with these coefficients
/// of the powers 0 to 3. The last is a constant.
struct Cubics {
  int count;
  const double* knots;
  const double* powers;
};

/// Reads it at `shift` plus each of `count` rising values of x, which have their margins.
EXDIV_DECLARE_KERNEL(void read_cubics(const Cubics& row, const double* x, double shift, int count,
                                      double* values))

}  // namespace exdiv::kernels
