// Where the nodes of each stage go.
#pragma once

#include "engine/uniform/stages.hpp"

namespace exdiv::detail::uniform {

/// Gives each stage the prices that the share can reach and at which the value is not linear, but
/// for a chance that is small beside the tolerance. False at the extremes that a uniform line
/// resolves badly.
bool lay_out(const Problem& problem, double tolerance, std::vector<Stage>& stages);

}  // namespace exdiv::detail::uniform
