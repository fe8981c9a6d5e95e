// Payoffs and exercise decisions, put on a line without losing fourth order.
#pragma once

#include "kernels/line.hpp"

namespace exdiv::detail::grid {

/// Adds weight × max(d, 0) to the line's values, for a smooth d given at the nodes, and corrects
/// the two nodes beside each root. Returns the x of the last root, or NaN if there is none.
double add_positive_part(const kernels::Line& line, const double* d, double weight);

}  // namespace exdiv::detail::grid
