// What each route of the default method returns.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail {

struct Estimate {
  Local local;
  int level = 0;     ///< the resolution that gave it, in the route's own numbering
  double error = 0;  ///< of the price, in money; above the tolerance if the route gave up
};

}  // namespace exdiv::detail
