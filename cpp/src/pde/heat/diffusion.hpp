// The heat equation from expiry back to today.
#pragma once

#include "pde/heat/domain.hpp"

namespace exdiv::detail::heat {

/// The solution holds every node value only with `keep`.
HeatSolution diffuse_to_today(const Problem& problem, const HeatEquation& method,
                              const Domain& domain, bool keep);

}  // namespace exdiv::detail::heat
