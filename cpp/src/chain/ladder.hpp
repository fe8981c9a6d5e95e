// Which quotes of one expiry can be arbitraged against those at other strikes, after spreads.
//
// A put's value rises with the strike, no faster than the strike, and is convex; a call's does the
// same as the strike falls. Quotes are free of arbitrage if such a curve runs through all their
// ranges, and the highest candidate is the lower convex hull of the asks. Where that misses a bid,
// the largest set that one curve does fit is kept, and the others are suspect.
#pragma once

#include <cstdint>
#include <vector>

namespace exdiv::detail {

/// One quote. `x` is a put's strike, or minus a call's.
struct Rung {
  double x, low, high;
  double weight;  ///< what keeping it counts for
};

enum class Verdict : std::int8_t { too_cheap = -1, sound = 0, too_dear = 1 };

/// The rungs are in strictly increasing order of `x`. No value may rise faster than `steepest`.
std::vector<Verdict> judge_ladder(std::vector<Rung> ladder, double steepest);

}  // namespace exdiv::detail
