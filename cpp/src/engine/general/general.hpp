// The route that prices every contract: on uneven nodes, with any dividend model and any drift.
#pragma once

#include <array>

#include "engine/general/solver.hpp"

namespace exdiv::detail::general {

/// One level, from 0 up, with no check of the error.
Local solve(const Problem& problem, const Claim& claim, double tolerance, int level);

/// The outcome must not be certain.
class Route {
 public:
  /// Says that the problems to be refined, until the next call, differ only in having these
  /// strikes. Where they can share a grid they are solved together, at the first request, and so is
  /// each of their bumps. That changes no result.
  void expect(const std::vector<double>& strikes);

  /// Refines until the price is within `tolerance` × max(spot, strike).
  Estimate refine(const Problem& problem, const Claim& claim, double tolerance);
  /// A problem that differs from the last a little in its market, on the same grids.
  Local repeat(const Problem& nearby);
  /// The problem last refined, some levels finer. Nothing if that is too much work.
  std::optional<Estimate> finer(const Problem& problem, int levels) const;

 private:
  struct Refined {
    Estimate estimate;
    int level = 0;
    double work = INFINITY;  // of a solve at that level
  };
  // The values under one bump, of the expected strikes that stopped at one level.
  struct Repeated {
    std::array<double, 5> market;
    int level;
    std::vector<Local> values;
  };

  std::vector<Refined> refine_strikes(Solver& solver, const std::vector<double>& strikes) const;

  Problem anchor_;
  Claim claim_;
  double tolerance_ = 0;
  Refined last_;
  std::vector<double> strikes_;
  std::vector<Refined> refined_;  // for each of them, once they have been solved together
  std::vector<Repeated> repeated_;
};

}  // namespace exdiv::detail::general
