// Node values for a function that has kinks and jumps.
#pragma once

#include <functional>
#include <vector>

#include "pde/high_order/mesh.hpp"

namespace exdiv::detail::high_order {

/// The function at the nodes. With `smoothing`, the four nodes around each change of branch take
/// its mean under the cubic interpolation kernel instead. That keeps its first four moments, so
/// that what diffuses from it is right to fourth order (Kreiss, Thomée and Widlund).
std::vector<double> sample(const Mesh& mesh, const std::function<Worth(double)>& function,
                           bool smoothing);

}  // namespace exdiv::detail::high_order
