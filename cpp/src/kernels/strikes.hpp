// A time step on smoothly spaced nodes, for eight strikes that share its equations.
#pragma once

#include "kernels/stencil.hpp"

namespace exdiv::kernels {

constexpr int strike_lanes = 8;

/// A value for each strike.
struct alignas(64) Strikes {
  double of[strike_lanes];
};

/// share × S + strike × K, at the node S and for the strike K.
struct Bilinear {
  double share, strike;
};

/// The unknown w is the value, less the payoff if there is exercise. The step solves
/// (mass − k × stiffness) w = mass × z, where z = source + Σ weightⱼ historyⱼ.
struct StrikeStep {
  static constexpr int memory = 4;

  const Stencil& stencil;
  double weights[memory];
  Bilinear source;
  Bilinear earned;     ///< by the payoff, in a year
  double tau;          ///< since the stage's end
  Strikes *z, *leads;  ///< scratch, for each node
};

/// Only the first `used` strikes matter. No strike's values depend on those of another.
struct StrikeValues {
  int used;
  Strikes strikes, edges[2];             ///< w at the first node and at the last
  Strikes* history[StrikeStep::memory];  ///< for each node, the latest first
  /// For each node, the τ after which it may be exercised, if the payoff earns there. Null if there
  /// is no exercise.
  const Strikes* opens;
  int open_nodes;  ///< from the start of the sweep, beyond which none ever opens
};

/// Writes w over the oldest history. With exercise, the sweep must start deep in the money. It is
/// exact for an exercise region that starts there too. Returns a bit for each strike that is also
/// held before a region.
EXDIV_DECLARE_KERNEL(unsigned sweep(const StrikeStep& step, const Factors& factors,
                                    const StrikeValues& values))

/// Mends those strikes, by a sweep in the opposite direction.
EXDIV_DECLARE_KERNEL(void sweep_back(const StrikeStep& step, const Factors& opposite,
                                     const StrikeValues& values, unsigned strikes))

}  // namespace exdiv::kernels
