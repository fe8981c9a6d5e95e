// The steps from expiry back to today, and what is read off there.
#pragma once

#include <vector>

#include "pde/high_order/mesh.hpp"

namespace exdiv::detail::high_order {

/// There is a mesh for each of `claims_of(problem)`.
HighOrderSolution step_to_today(const Problem& problem, const HighOrder& method,
                                const std::vector<Mesh>& meshes);

}  // namespace exdiv::detail::high_order
