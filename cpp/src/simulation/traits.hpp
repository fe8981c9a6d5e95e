// What the simulation supports.
#pragma once

#include "batch/rows.hpp"

namespace exdiv::detail::simulation {

constexpr MethodTraits traits{"MonteCarlo", feature::all & ~feature::cash_vol_corrected};

}  // namespace exdiv::detail::simulation
