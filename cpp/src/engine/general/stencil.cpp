#include "engine/general/stencil.hpp"

#include <algorithm>
#include <cmath>

namespace exdiv::detail::general {

void Stencil::assemble(const std::vector<double>& nodes, const std::vector<double>& diffusion,
                       double drift) {
  constexpr double tiny = 1e-300;  // where nothing moves, 0 / 0 is 0
  mass.resize(nodes.size());
  stiffness.resize(nodes.size());
  for (std::size_t i = 1; i + 1 < nodes.size(); ++i) {
    const double down = nodes[i] - nodes[i - 1], up = nodes[i + 1] - nodes[i], both = down + up;
    const Row a{diffusion[i - 1], diffusion[i], diffusion[i + 1]};
    const Row b{drift * nodes[i - 1], drift * nodes[i], drift * nodes[i + 1]};

    // The equation applied to the cubic that vanishes at the three nodes.
    const Row cubic{b.below * down * both - 2 * a.below * (both + down),
                    2 * a.centre * (down - up) - b.centre * down * up,
                    b.above * up * both + 2 * a.above * (both + up)};
    const double even = 0.5 * (cubic.above + cubic.below) - cubic.centre;
    const double odd = 0.5 * (cubic.above - cubic.below);
    const double flow = b.centre * both;
    const double upwind = flow / (3 * std::abs(flow) + 60 * a.centre + tiny);
    const double d =
        std::clamp(-(cubic.centre + even / 6) / (upwind * even + odd + tiny), -0.6, 0.6);
    const double s = 1.0 / 6 + upwind * d;
    const Row m{0.5 * (s - d), 1 - s, 0.5 * (s + d)};

    const double curvature = m.below * (a.below - b.below * down) + m.centre * a.centre +
                             m.above * (a.above + b.above * up);
    const double slope = m.below * b.below + m.centre * b.centre + m.above * b.above;
    const double below = (2 * curvature - slope * up) / (down * both);
    const double above = (2 * curvature + slope * down) / (up * both);
    mass[i] = m;
    stiffness[i] = {below, -below - above, above};
  }
}

}  // namespace exdiv::detail::general
