#include "engine/general/march.hpp"

namespace exdiv::detail::general {

void March::begin(const Stage& stage, const Coefficients& coefficients, Grid grid, Pace pace,
                  Settlement& settlement, const March* plain) {
  plain_ = plain;
  stage_ = stage;
  coefficients_ = coefficients;
  grid_ = std::move(grid);
  pace_ = pace;
  taken_ = 0;
  waiting_ = false;
  exercising_ = claim_.exercisable() && exercises_between_events(problem_, coefficients);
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
  order_ = stable_order();
  for (std::vector<double>& values : history_) values.assign(nodes.size(), 0);
  blend_.resize(nodes.size());
  diffusion_.resize(nodes.size());
  system_.resize(nodes.size());
}

void March::step() {
  const double tau = elapsed(++taken_);
  if (grid_.nodes.empty()) return;
  const std::vector<double>& nodes = grid_.nodes;
  const Equation now = equation(tau);
  if (stage_.riding) {
    for (std::size_t i = 0; i < nodes.size(); ++i) slice_.shares[i] = nodes[i] * now.shrink;
  }
  const bool changed =
      taken_ == 1 || now.shift != coefficients_.shift || (stage_.riding && !now.smile.is_flat());
  if (changed) {
    for (std::size_t i = 0; i < nodes.size(); ++i) diffusion_[i] = now.diffusion(nodes[i]);
    stencil_.assemble(nodes, diffusion_, now.drift);
  }
  if (exercising_ && (changed || stage_.riding || waiting_)) set_obstacle();

  std::rotate(history_.begin(), history_.end() - 1, history_.end());
  history_[0].swap(slice_.values);
  set_system();
  slice_.values.front() = edge_value(lower_, grid_.lower_wall, tau);
  slice_.values.back() = edge_value(upper_, grid_.upper_wall, tau);
  if (exercising_) {
    system_.solve(slice_, obstacle_);
  } else {
    system_.solve(slice_);
  }
}

double March::elapsed(int steps) const {
  const double root = static_cast<double>(steps) / pace_.steps;
  return stage_.duration() * root * root;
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

double March::edge_value(const Line& line, bool wall, double tau) const {
  if (wall) return on_barrier(line.share);
  const double growth = std::exp(coefficients_.drift() * tau);
  const double share = stage_.riding ? line.share / growth : line.share;
  const double held = std::exp(-coefficients_.rate * tau) * line.at(share * growth);
  return exercising_ ? std::max(held, problem_.payoff(share)) : held;
}

// Riding nodes see no drift.
Equation March::equation(double tau) const {
  const double frame = stage_.riding ? coefficients_.drift() : 0;
  const double lag = frame - coefficients_.shift_growth;
  const double shift = coefficients_.shift > 0 ? coefficients_.shift * std::exp(lag * tau) : 0;
  return {coefficients_.smile, std::exp(-frame * tau), shift, coefficients_.drift() - frame};
}

// The formulas of order 3 and 4 are unstable for waves that a step carries far and hardly damps.
int March::stable_order() const {
  const Equation now = equation(0);
  const double flow = now.drift * stage_.centre, longest = 2 * stage_.duration() / pace_.steps;
  const double carried = flow * flow * longest, damped = now.diffusion(stage_.centre);
  return carried <= 4 * damped ? 4 : carried <= 12 * damped ? 3 : 2;
}

// The polynomial through the new values and the last few has the slope that the equation gives:
// (mass − k × stiffness) u = mass × Σ weightⱼ historyⱼ.
void March::set_system() {
  const int order = std::min(taken_, order_);
  std::array<double, highest_order> ago{}, weights{};
  double sum = 0;
  for (int j = 0; j < order; ++j) {
    ago[j] = elapsed(taken_) - elapsed(taken_ - 1 - j);
    sum += 1 / ago[j];
  }
  const double k = 1 / sum;
  for (int j = 0; j < order; ++j) {
    double above = k * std::exp(-coefficients_.rate * ago[j]), below = ago[j];
    for (int other = 0; other < order; ++other) {
      if (other == j) continue;
      above *= ago[other];
      below *= ago[other] - ago[j];
    }
    weights[j] = above / below;
  }

  const std::size_t size = blend_.size();
  for (std::size_t i = 0; i < size; ++i) {
    blend_[i] = weights[0] * history_[0][i] + weights[1] * history_[1][i] +
                weights[2] * history_[2][i] + weights[3] * history_[3][i];
  }
  for (std::size_t i = 1; i + 1 < size; ++i) {
    system_.right[i] = stencil_.mass[i].times(&blend_[i]);
    system_.matrix[i] = stencil_.implicit(i, k);
  }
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
  const double tau = elapsed(taken_);
  const double planned = coefficients_.vol > 0 ? std::pow(pace_.vol / coefficients_.vol, 2) : 1;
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
    const bool ripples = rippled_[i] && !settled() && planned * a * tau < 0.3 * width * width;
    waiting_ |= ripples;
    obstacle_.payoff[i] = payoff;
    obstacle_.bend[i] = payoff > 0 && earned > 0 && !ripples ? bend : -1;
  }
}

}  // namespace exdiv::detail::general
