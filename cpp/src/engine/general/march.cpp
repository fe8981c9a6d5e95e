#include "engine/general/march.hpp"

#include <utility>

namespace exdiv::detail::general {

void March::begin(const Stage& stage, Grid grid, const Pace& pace, Settlement& settlement,
                  const March* plain) {
  plain_ = plain;
  stage_ = stage;
  grid_ = std::move(grid);
  pace_ = &pace;
  taken_ = 0;
  tau_ = 0;
  discount_ = growth_ = 1;
  discounts_.fill(1);
  waiting_ = false;
  exercising_ = claim_.exercisable() && exercises_during(problem_, stage);
  const std::vector<double>& nodes = grid_.nodes;
  if (nodes.empty()) {
    slice_ = {};
    return;
  }
  lower_ = edge_line(0, 1, grid_.lower_wall, settlement);
  upper_ = edge_line(nodes.size() - 1, nodes.size() - 2, grid_.upper_wall, settlement);
  Projection projection = project(settlement, grid_, lower_, upper_);
  slice_.values = std::move(projection.values);
  rippled_ = std::move(projection.rippled);
  slice_.shares = nodes;
  slice_.held.clear();
  for (std::vector<double>& values : history_) values.assign(nodes.size(), 0);
  blend_.resize(nodes.size());
  diffusion_.resize(nodes.size());
  system_.resize(nodes.size());
}

void March::step() {
  const Step& step = pace_->steps[taken_++];
  const double length = step.tau - std::exchange(tau_, step.tau);
  if (grid_.nodes.empty()) return;
  coefficients_ = dynamics_.at(step.event, time());
  std::rotate(history_.begin(), history_.end() - 1, history_.end());
  std::rotate(discounts_.begin(), discounts_.end() - 1, discounts_.end());
  history_[0].swap(slice_.values);
  discounts_[0] = discount_;
  discount_ *= std::exp(-coefficients_.rate * length);
  growth_ *= std::exp(coefficients_.drift() * length);

  set_equation(step);
  set_system(step);
  slice_.values.front() = edge_value(lower_, grid_.lower_wall);
  slice_.values.back() = edge_value(upper_, grid_.upper_wall);
  if (exercising_) {
    system_.solve(slice_, obstacle_);
  } else {
    system_.solve(slice_);
  }
}

double March::on_barrier(double level) const {
  if (plain_ != nullptr) return Interpolant(plain_->slice_, problem_).value(level);
  return claim_.on_barrier(problem_, level);
}

// Away from a barrier the value is taken to be linear at the edge, and so it stays.
Line March::edge_line(std::size_t node, std::size_t neighbour, bool wall,
                      Settlement& settlement) const {
  const double share = grid_.nodes[node], inner = grid_.nodes[neighbour];
  if (wall) return {share, on_barrier(share), 0};
  const double value = settlement.at(share).value;
  return {share, value,
          tame_slope(problem_, (settlement.at(inner).value - value) / (inner - share))};
}

double March::edge_value(const Line& line, bool wall) const {
  if (wall) return on_barrier(line.share);
  const double share = stage_.riding ? line.share / growth_ : line.share;
  const double held = discount_ * line.at(share * growth_);
  return exercising_ ? std::max(held, problem_.payoff(share)) : held;
}

// In the share prices of the stage's end. Riding nodes see no drift.
void March::set_equation(const Step& step) {
  const std::vector<double>& nodes = grid_.nodes;
  const double stretch = stage_.riding ? growth_ : 1, shrink = 1 / stretch;
  if (stage_.riding) {
    for (std::size_t i = 0; i < nodes.size(); ++i) slice_.shares[i] = nodes[i] * shrink;
  }
  const double shift = coefficients_.shift * stretch;
  const bool changed = taken_ == 1 || step.event != pace_->steps[taken_ - 2].event ||
                       std::abs(shift - shift_) > 1e-13 * shift ||
                       (stage_.riding && problem_.smiles);
  if (changed) {
    for (std::size_t i = 0; i < nodes.size(); ++i) {
      diffusion_[i] = coefficients_.diffusion(slice_.shares[i]) * stretch * stretch;
    }
    stencil_.assemble(nodes, diffusion_, stage_.riding ? 0 : coefficients_.drift());
    shift_ = shift;
    k_ = 0;
  }
  if (exercising_ && (changed || stage_.riding || waiting_)) set_obstacle();
}

void March::set_system(const Step& step) {
  std::array<double, Step::memory> weights{};
  for (int j = 0; j < Step::memory; ++j) weights[j] = step.weights[j] * (discount_ / discounts_[j]);
  const std::size_t size = blend_.size();
  for (std::size_t i = 0; i < size; ++i) {
    blend_[i] = weights[0] * history_[0][i] + weights[1] * history_[1][i] +
                weights[2] * history_[2][i] + weights[3] * history_[3][i];
  }
  for (std::size_t i = 1; i + 1 < size; ++i) system_.right[i] = stencil_.mass[i].times(&blend_[i]);
  if (std::exchange(k_, step.k) != step.k) system_.set_matrix(stencil_, step.k);
}

// On the boundary, diffusion × the jump in gamma equals what the payoff earns, sign (q S − r K).
// That holds across a cell only if the drift does not outrun the diffusion there.
//
// Exercise waits until diffusion has spanned a cell: it would clip the ripples that the projection
// leaves around a kink, an error of second order. What the wait loses is of third order.
void March::set_obstacle() {
  const std::vector<double>& nodes = grid_.nodes;
  obstacle_.payoff.resize(nodes.size());
  obstacle_.bend.resize(nodes.size());
  const double vol = dynamics_.over(stage_).vol;
  const double planned = vol > 0 ? (pace_->vol / vol) * (pace_->vol / vol) : 1;
  waiting_ = false;
  const double stretch = nodes.back() / slice_.shares.back();
  for (std::size_t i = 0; i < nodes.size(); ++i) {
    const double share = slice_.shares[i];
    const double payoff = problem_.sign() * (share - problem_.strike);
    const double earned =
        problem_.sign() * (coefficients_.yield * share - coefficients_.rate * problem_.strike);
    const double a = diffusion_[i];
    const double width = i > 0 ? nodes[i] - nodes[i - 1] : 0;
    const double flow = coefficients_.drift() * nodes[i] * width;
    const double bend = a > 0 ? 0.5 * earned * stretch * stretch * a / (a * a + flow * flow) : 0;
    const bool ripples = rippled_[i] && !settled() && planned * a * tau_ < 0.3 * width * width;
    waiting_ |= ripples;
    obstacle_.payoff[i] = payoff;
    obstacle_.bend[i] = payoff > 0 && earned > 0 && !ripples ? bend : -1;
  }
}

}  // namespace exdiv::detail::general
