// Backward induction on a tree, in memory linear in its steps.
#pragma once

#include "exdiv/lattice.hpp"
#include "lattice/tree.hpp"

namespace exdiv::detail::lattice {

LatticeSolution roll_back(const Problem& problem, const Tree& tree, bool smoothing);

}  // namespace exdiv::detail::lattice
