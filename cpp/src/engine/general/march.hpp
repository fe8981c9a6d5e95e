// Carries a claim back through one stage.
//
// The steps are uniform in √τ, τ being the time to the stage's end, and the scheme is the backward
// difference formula on those uneven steps, of order 1, 2, 3 and then 4. The first step is so short
// that the whole is of fourth order. Discounting is exact.
#pragma once

#include <array>

#include "engine/general/grid.hpp"
#include "engine/general/obstacle.hpp"
#include "engine/general/projection.hpp"

namespace exdiv::detail::general {

/// a = ½ σ² max(S − shift, 0)² and b = drift × S, in the share prices of the stage's end.
struct Equation {
  Smile smile;
  double shrink;  ///< from those to the share prices of now
  double shift, drift;

  double diffusion(double share) const {
    const double exposed = share > shift ? smile(share * shrink) * (share - shift) : 0;
    return 0.5 * exposed * exposed;
  }
};

class March {
 public:
  March(const Problem& problem, const Claim& claim) : problem_(problem), claim_(claim) {}

  /// Takes the value at the stage's end from `settlement`, which must not read this march's slice
  /// afterwards. A waiting claim takes its value on a barrier from `plain`.
  void begin(const Stage& stage, const Coefficients& coefficients, Grid grid, Pace pace,
             Settlement& settlement, const March* plain);
  /// One step back. A waiting claim's plain option must have taken it already.
  void step();

  const Claim& claim() const { return claim_; }
  const Slice& slice() const { return slice_; }
  /// Whether the ripples of the projection have had time to fade.
  bool settled() const { return taken_ > pace_.early_steps(); }
  double time() const { return stage_.end - elapsed(taken_); }

 private:
  static constexpr int highest_order = 4;

  double elapsed(int steps) const;
  double on_barrier(double level) const;
  Line edge_line(std::size_t node, std::size_t neighbour, bool wall, Settlement& settlement) const;
  double edge_value(const Line& line, bool wall, double tau) const;
  Equation equation(double tau) const;
  int stable_order() const;
  void set_system();
  void set_obstacle();

  const Problem& problem_;
  Claim claim_;
  const March* plain_ = nullptr;
  Stage stage_;
  Coefficients coefficients_{};
  Grid grid_;
  Line lower_, upper_;
  Pace pace_;
  int taken_ = 0, order_ = 0;
  bool exercising_ = false;
  bool waiting_ = false;  // some nodes for their ripples to fade
  Slice slice_;
  std::array<std::vector<double>, highest_order> history_;  // the latest first
  std::vector<double> blend_, diffusion_;
  std::vector<char> rippled_;
  Stencil stencil_;
  Obstacle obstacle_;
  StepSystem system_;
};

}  // namespace exdiv::detail::general
