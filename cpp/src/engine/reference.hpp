// Yardsticks for the default method's own error, which share no stopping rule with it.
#pragma once

#include <vector>

#include "exdiv/book.hpp"

namespace exdiv::detail {

/// One solve on the uniform grid, planned for a tolerance that may be far below any that `Auto`
/// takes. NaN for a row that does not suit the grid.
std::vector<double> prices_on_grid(const Book& book, double tolerance, const Execution& execution);

/// One solve on the graded grid. Its nodes and steps grow by half with each level.
std::vector<double> prices_on_general_route(const Book& book, int level,
                                            const Execution& execution);

}  // namespace exdiv::detail
