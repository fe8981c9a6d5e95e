// The detail of a smile that refinement alone would not find.
//
// Refinement sees whatever its first levels have a node in. Levels that all step over a narrow dip
// agree with each other, and are all wrong. So nodes must crowd where a detail is a small part of
// their spacing, and heavy enough to matter.
#pragma once

#include <vector>

#include "engine/general/stages.hpp"

namespace exdiv::detail::general {

std::vector<SmileDetail> hidden_details(const Problem& problem, const Stage& stage,
                                        double tolerance);

}  // namespace exdiv::detail::general
