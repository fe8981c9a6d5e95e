// The steps from expiry back to today, and what is read off there.
#pragma once

#include <vector>

#include "pde/high_order/mesh.hpp"

namespace exdiv::detail::high_order {

/// The nodes and the steps, which a bump leaves as they are.
struct Grid {
  std::vector<Mesh> meshes;  ///< for each of `claims_of(problem)`
  std::vector<int> steps;    ///< in the interval that ends at each event
};

Grid grid_of(const Problem& problem, const HighOrder& method);

HighOrderSolution step_to_today(const Problem& problem, const HighOrder& method, const Grid& grid);

}  // namespace exdiv::detail::high_order
