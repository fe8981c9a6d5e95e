// Implied volatility in Black's formula, eight quotes at a time.
#pragma once

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

/// Every lane must hold positive spots, strikes and expiries.
struct BlackQuotes {
  static constexpr int size = 8;

  double sign[size];  ///< 1 for a call, −1 for a put
  double spot[size], strike[size], expiry[size], rate[size], yield[size], price[size];

  double floor[size];  ///< out: the value at zero volatility
  double vol[size];    ///< out: 0 at or below the floor, infinite at or above the ceiling
};

EXDIV_DECLARE_KERNEL(void imply_black(BlackQuotes& quotes))

}  // namespace exdiv::kernels
