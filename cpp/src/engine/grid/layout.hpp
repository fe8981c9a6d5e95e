// Where the nodes of each interval between events go.
#pragma once

#include <vector>

#include "model/problem.hpp"

namespace exdiv::detail::grid {

/// In the logarithm of the forward to the interval's end, over the strike.
struct Span {
  double low, high;
  double deviation;  ///< the length that the spacing is a share of
};

/// How far the forward moves by expiry, in standard deviations.
double drift_in_deviations(const Problem& problem);

/// Whether the grid can price the option: constant coefficients, the spot model, no barrier, and
/// none of the extremes that a uniform line resolves badly.
bool suits(const Problem& problem);

/// For each interval, the prices that the share can reach and at which the value is not linear,
/// each to `reach` standard deviations.
void lay_out(const Problem& problem, double reach, std::vector<Span>& spans);

}  // namespace exdiv::detail::grid
