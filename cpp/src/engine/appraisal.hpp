// All that a chain asks of the default method about a contract, as one piece of work.
#pragma once

#include <vector>

#include "exdiv/auto.hpp"

namespace exdiv::detail {

/// NaN where there is no price.
struct Quote {
  double bid, mid, ask;
};

struct Appraisal {
  ImpliedVol bid, mid, ask;
  Greeks greeks;  ///< at the mid's volatility; NaN if they were not asked for
};

/// The mid's volatility is that of `implied_vol`, to the bit. The rest is worked out from its
/// solve, and is within the tolerance of what the separate questions give.
std::vector<Appraisal> appraise(const Book& book, const std::vector<Quote>& quotes,
                                bool with_greeks, const Auto& method, const Execution& execution);

}  // namespace exdiv::detail
