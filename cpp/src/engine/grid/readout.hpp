// Today's value and its derivatives, from the first interval's line.
#pragma once

#include "engine/grid/interval.hpp"

namespace exdiv::detail::grid {

Local read_spot(const Problem& problem, const Interval& interval, const kernels::Line& line,
                const kernels::Contacts& contacts);

}  // namespace exdiv::detail::grid
