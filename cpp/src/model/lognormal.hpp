// The share price at expiry, where it is lognormal.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail {

double normal_cdf(double x);

/// σ√T, for a volatility that may be a curve.
double deviation_of(const Problem& problem);

/// Whether the share price at expiry is lognormal.
bool is_lognormal(const Problem& problem);

/// Black's formula for the European option with no barrier, on a lognormal share.
Local black(const Problem& problem);

}  // namespace exdiv::detail
