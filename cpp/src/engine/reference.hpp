// A yardstick for the default method's own error.
#pragma once

#include <vector>

#include "exdiv/book.hpp"

namespace exdiv::detail {

/// The grid at a fixed resolution far beyond any tolerance. NaN for a row that does not suit it.
std::vector<double> reference_prices(const Book& book, const Execution& execution);

}  // namespace exdiv::detail
