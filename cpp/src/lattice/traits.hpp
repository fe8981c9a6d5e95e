// What the trees support.
#pragma once

#include "batch/rows.hpp"

namespace exdiv::detail::lattice {

constexpr MethodTraits binomial_traits{"Binomial", feature::american | feature::bermudan |
                                                       feature::proportional | feature::cash_spot |
                                                       feature::cash_escrowed};

constexpr MethodTraits trinomial_traits{
    "Trinomial",
    feature::all & ~(feature::cash_vol_corrected | feature::curves | feature::local_vol)};

}  // namespace exdiv::detail::lattice
