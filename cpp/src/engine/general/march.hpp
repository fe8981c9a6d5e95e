// Carries a claim back through one stage. Discounting is exact.
#pragma once

#include <array>

#include "engine/general/obstacle.hpp"
#include "engine/general/projection.hpp"
#include "engine/general/uneven_nodes.hpp"

namespace exdiv::detail::general {

class March {
 public:
  March(const Problem& problem, const Claim& claim)
      : problem_(problem), dynamics_(problem), claim_(claim) {}

  /// Takes the value at the stage's end from `settlement`, which must not read this march's slice
  /// afterwards. A waiting claim takes its value on a barrier from `plain`.
  void begin(const Stage& stage, Grid grid, const Pace& pace, Settlement& settlement,
             const March* plain);
  /// One step back. A waiting claim's plain option must have taken it already.
  void step();

  const Claim& claim() const { return claim_; }
  const Slice& slice() const { return slice_; }
  /// Whether the ripples of the projection have had time to fade.
  bool settled() const { return taken_ > pace_->early_steps(); }
  double time() const { return stage_.end - tau_; }

 private:
  double on_barrier(double level) const;
  Line edge_line(std::size_t node, std::size_t neighbour, bool wall, Settlement& settlement) const;
  double edge_value(const Line& line, bool wall) const;
  void set_equation(const Step& step);
  void set_system(const Step& step);
  void set_obstacle();

  const Problem& problem_;
  Dynamics dynamics_;
  Claim claim_;
  const March* plain_ = nullptr;
  Stage stage_;
  Coefficients coefficients_{};
  Grid grid_;
  Line lower_, upper_;
  const Pace* pace_ = nullptr;
  std::size_t taken_ = 0;
  double tau_ = 0;
  double discount_ = 1, growth_ = 1;  // from now to the stage's end
  double shift_ = 0;                  // that the stencil has
  double k_ = 0;                      // that the matrix has
  bool exercising_ = false;
  bool waiting_ = false;  // some nodes for their ripples to fade
  Slice slice_;
  std::array<std::vector<double>, Step::memory> history_;  // the latest first
  std::array<double, Step::memory> discounts_{};           // of each
  std::vector<double> blend_, diffusion_;
  std::vector<char> rippled_;
  Stencil stencil_;
  Obstacle obstacle_;
  StepSystem system_;
};

}  // namespace exdiv::detail::general
