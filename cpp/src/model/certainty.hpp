// Options whose outcome is certain: no time left, no volatility, no share price, or knocked out.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail {

/// Certain at every volatility.
bool is_settled(const Problem& problem);

inline bool is_certain(const Problem& problem) {
  return is_settled(problem) || problem.vol.highest() == 0;
}

/// The value if the share follows its forward and the holder exercises at the best time.
Local certain_value(const Problem& problem);

}  // namespace exdiv::detail
