// The route that prices every contract: on uneven nodes, with any dividend model and any drift.
#pragma once

#include "engine/estimate.hpp"
#include "model/claim.hpp"

namespace exdiv::detail::general {

/// With more, few levels can be afforded.
constexpr std::size_t many_dates = 2000;

/// One level, from 0 up, on the grids of `anchor`, with no check of the error.
Local solve(const Problem& problem, const Claim& claim, const Problem& anchor, double tolerance,
            int level);

/// The outcome must not be certain.
class Route {
 public:
  /// Refines until the price is within `tolerance` × max(spot, strike).
  Estimate refine(const Problem& problem, const Claim& claim, double tolerance);
  /// A problem that differs from the last a little in its market, on the same grids.
  Local repeat(const Problem& nearby) const;
  /// The problem last refined, some levels finer. Nothing if that is too much work.
  std::optional<Estimate> finer(const Problem& problem, int levels) const;

 private:
  Problem anchor_;
  Claim claim_;
  double tolerance_ = 0;
  int level_ = 0;
  double work_ = 0;  // of a solve at that level
};

}  // namespace exdiv::detail::general
