// One problem at any level and any strikes, on the stages and grids of its anchor.
#pragma once

#include <vector>

#include "engine/estimate.hpp"
#include "engine/general/slice.hpp"

namespace exdiv::detail::general {

/// With more, few levels can be afforded.
constexpr std::size_t many_dates = 2000;

/// Inside, the spot is the unit of money.
class Solver {
 public:
  Solver(const Problem& problem, const Claim& claim, const Problem& anchor, double tolerance);

  /// Whether the grids would be the same at any strike. On a smile they nearly always are, so that
  /// the strikes of an expiry can be solved together and still get what each would get alone.
  bool serves_any_strike() const { return any_strike_; }
  /// An estimate for each strike, with no check of the error.
  std::vector<Estimate> at(int level, const std::vector<double>& strikes);
  Estimate at(int level) { return at(level, {given_.strike}).front(); }

  /// Of the last solve, in nodes × steps for one strike.
  double work() const { return work_; }
  /// At which refinement should begin.
  int coarsest_level(double tolerance) const;
  bool has_free_boundary() const;

 private:
  Estimate read_spot(const Slice& today, const Problem& contract, double strike,
                     double fineness) const;

  const Problem& given_;
  double unit_;
  Problem problem_, anchor_;
  Claim claim_;
  std::vector<Stage> stages_;
  bool any_strike_ = false;
  double work_ = 0;
};

}  // namespace exdiv::detail::general
