// Puts a value with kinks and jumps on a grid without losing the scheme's order.
//
// The price is ∫ p f dξ, where f is the value, p is a smooth density and the nodes are at whole ξ.
// The scheme computes Σ pᵢ uᵢ. With p replaced by its six-point interpolant Σ pᵢ ℓᵢ(ξ), the two
// agree if uᵢ = ∫ ℓᵢ f dξ, however rough f is. The integrals are split at each kink and jump.
#pragma once

#include <vector>

#include "engine/general/settlement.hpp"
#include "engine/general/uneven_nodes.hpp"

namespace exdiv::detail::general {

struct Line {
  double share = 0, value = 0, slope = 0;

  double at(double other) const { return value + slope * (other - share); }
};

struct Projection {
  std::vector<double> values;
  std::vector<char> rippled;  ///< for each node, whether a kink or a jump is within its reach
};

/// The density vanishes at the edges, where the value is set to `lower` and
/// `upper`; only its departure from those lines is integrated there.
Projection project(Settlement& settlement, const Grid& grid, const Line& lower, const Line& upper);

}  // namespace exdiv::detail::general
