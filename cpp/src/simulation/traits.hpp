// What the simulation supports.
#pragma once

#include "batch/rows.hpp"

namespace exdiv::detail::simulation {

constexpr MethodTraits traits{"MonteCarlo",
                              feature::all & ~(feature::american | feature::bermudan |
                                               feature::cash_vol_corrected | feature::local_vol)};

}  // namespace exdiv::detail::simulation
