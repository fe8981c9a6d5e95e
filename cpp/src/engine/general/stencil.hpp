// A compact fourth-order scheme for u_τ = a(S) u_SS + b(S) u_S on smoothly spaced nodes.
//
// Each row says Σ massⱼ u_τ(Sⱼ) = Σ stiffnessⱼ u(Sⱼ) over three nodes. The stiffness makes it exact
// for quadratics, whatever the mass. The outer masses are (s ∓ d) / 2: d makes it exact for cubics,
// and s = 1/6 + O(h²) for quartics to leading order, as in Numerov's scheme. As the drift takes
// over, s goes to 1/3 and |d| to 1/2, a stable upwind scheme of third order.
#pragma once

#include <vector>

namespace exdiv::detail::general {

struct Row {
  double below = 0, centre = 0, above = 0;

  double times(const double* u) const { return below * u[-1] + centre * u[0] + above * u[1]; }
};

/// A row for each node; the first and the last are not used.
struct Stencil {
  std::vector<Row> mass, stiffness;

  /// With a = `diffusion` at the nodes, and b = `drift` × S.
  void assemble(const std::vector<double>& nodes, const std::vector<double>& diffusion,
                double drift);

  /// A row of mass − step × stiffness.
  Row implicit(std::size_t i, double step) const {
    return {mass[i].below - step * stiffness[i].below, mass[i].centre - step * stiffness[i].centre,
            mass[i].above - step * stiffness[i].above};
  }
};

}  // namespace exdiv::detail::general
