// What the heat equation supports.
#pragma once

#include "batch/rows.hpp"

namespace exdiv::detail::heat {

constexpr MethodTraits traits{"HeatEquation", feature::american | feature::bermudan |
                                                  feature::proportional | feature::cash_escrowed |
                                                  feature::continuous_barrier};

}  // namespace exdiv::detail::heat
