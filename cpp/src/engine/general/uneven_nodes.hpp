// The nodes and the time steps of a stage.
#pragma once

#include <vector>

#include "engine/general/time_steps.hpp"

namespace exdiv::detail::general {

struct Grid {
  std::vector<double> nodes;  ///< share prices at the stage's end; none if every path is knocked
  bool lower_wall = false;    ///< the first node is on a continuous barrier
  bool upper_wall = false;    ///< the last node is
};

/// Lays out grids for one problem. Nodes and steps both grow in proportion to `fineness`.
class Layout {
 public:
  Layout(const Problem& problem, double fineness, bool any_strike);

  /// Where nodes should crowd for exercise: nowhere, if they are for any strike.
  std::optional<double> strike() const {
    return any_strike_ ? std::nullopt : std::optional(problem_.strike);
  }
  /// Whether the last stage is so short that nodes for any strike would not resolve the payoff's
  /// kink within it. Exercise would then clip its ripples.
  bool needs_own_grids(const Stage& last) const;

  /// Smoothly spaced nodes; if `confined`, only where the barrier is untouched.
  Grid grid(const Stage& stage, bool confined, std::optional<double> strike) const;
  Pace pace(const Stage& stage) const {
    return pace_of(problem_, dynamics_.over(stage), stage, fineness_);
  }

 private:
  const Problem& problem_;
  Dynamics dynamics_;
  double fineness_, crowding_;
  bool any_strike_;
};

}  // namespace exdiv::detail::general
