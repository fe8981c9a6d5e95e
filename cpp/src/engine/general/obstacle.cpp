// Elimination runs from a node of known value into the region where the option is held, and stops
// at the first node that is better exercised. Past a boundary at b, the held value exceeds the
// payoff by bend × (S − b)², and its smooth extension does so on the exercised side too. Giving the
// first exercised node that extension as a ghost value places b inside the cell, which lifts the
// order from two to three.
#include "engine/general/obstacle.hpp"

#include <utility>

namespace exdiv::detail::general {
namespace {

// A ghost value is sound only if a step diffuses over more than a cell, as the factor shows.
double trust(double factor) { return std::clamp((factor - 0.1) / 0.3, 0.0, 1.0); }

// With the boundary a share θ of the cell from the held node, that node exceeds its payoff by
// full θ² and the ghost by full (1 − θ)². So full θ² = excess + factor × full (1 − θ)². The ghost
// must also vanish with the `margin` by which exercise wins at its node, or the price would jump.
double contact_point(double excess, double factor, double full, double margin) {
  if (full <= 0) return 1;
  const double constant = std::max(excess / full + factor, 0.0);
  const double root = constant / (factor + std::sqrt(factor * factor + (1 - factor) * constant));
  return std::min(std::max(root, 1 - std::sqrt(4 * margin / full)), 1.0);
}

// At an edge, so that a boundary may lie within the cell beside it.
bool is_exercised(std::ptrdiff_t edge, const Slice& slice, const Obstacle& obstacle) {
  return obstacle.bend[edge] > 0 && slice.values[edge] <= obstacle.payoff[edge];
}

}  // namespace

void StepSystem::resize(std::size_t nodes) {
  matrix_.resize(nodes);
  right.resize(nodes);
  offset_.resize(nodes);
  factor_.resize(nodes);
  inverse_.resize(nodes);
}

void StepSystem::set_matrix(const Stencil& stencil, double k) {
  for (std::size_t i = 1; i + 1 < matrix_.size(); ++i) matrix_[i] = stencil.implicit(i, k);
  factored_ = false;
}

void StepSystem::solve(Slice& slice) {
  std::vector<double>& u = slice.values;
  double offset = u[0], factor = 0;
  if (std::exchange(factored_, true)) {
    for (std::size_t i = 1; i + 1 < u.size(); ++i) {
      offset_[i] = offset = right[i] * inverse_[i] - matrix_[i].below * inverse_[i] * offset;
    }
  } else {
    for (std::size_t i = 1; i + 1 < u.size(); ++i) {
      const double inverse = inverse_[i] = 1 / (matrix_[i].centre + matrix_[i].below * factor);
      offset_[i] = offset = (right[i] - matrix_[i].below * offset) * inverse;
      factor_[i] = factor = -matrix_[i].above * inverse;
    }
  }
  double next = u.back();
  for (std::size_t i = u.size() - 2; i > 0; --i) u[i] = next = offset_[i] + factor_[i] * next;
}

// Solves from the node `from` to the first exercised node or the edge, and returns where that is.
template <int direction>
std::ptrdiff_t StepSystem::hold_from(std::ptrdiff_t from, Slice& slice, const Obstacle& obstacle) {
  double* u = slice.values.data();
  const double* payoff = obstacle.payoff.data();
  const std::ptrdiff_t edge = direction > 0 ? static_cast<std::ptrdiff_t>(matrix_.size()) - 1 : 0;
  const auto full_ghost = [&](std::ptrdiff_t node, std::ptrdiff_t other, double factor) {
    const double width = slice.shares[node] - slice.shares[other];
    return trust(factor) * std::max(obstacle.bend[node], 0.0) * width * width;
  };

  double offset = u[from], factor = 0, margin = 0;
  std::ptrdiff_t i = from + direction;
  for (; i != edge; i += direction) {
    const double behind = direction > 0 ? matrix_[i].below : matrix_[i].above;
    const double ahead = direction > 0 ? matrix_[i].above : matrix_[i].below;
    const double inverse = 1 / (matrix_[i].centre + behind * factor);
    offset_[i] = offset = (right[i] - behind * offset) * inverse;
    factor_[i] = factor = -ahead * inverse;
    if (slice.held[i]) continue;
    const std::ptrdiff_t next = i + direction;
    const double beyond =
        next != edge && slice.held[next] ? u[next] : std::max(u[next], payoff[next]);
    if (obstacle.bend[i] >= 0 && offset + factor * beyond < payoff[i]) {
      const double ghost = std::max(beyond, payoff[next] + full_ghost(next, i, factor));
      margin = payoff[i] - (offset + factor * ghost);
      if (margin > 0) break;
    }
    slice.held[i] = 1;
  }

  const std::ptrdiff_t last = i - direction;
  if (i == edge) margin = is_exercised(edge, slice, obstacle) ? INFINITY : 0;
  if (margin > 0 && last != from) {
    const double full = full_ghost(i, last, factor_[last]);
    const double excess = offset_[last] + factor_[last] * payoff[i] - payoff[last];
    const double contact = contact_point(excess, factor_[last], full, margin);
    slice.contact[std::min(i, last)] = contact;
    u[i] = payoff[i] + full * (1 - contact) * (1 - contact);
    // The previous ghost fades as the boundary leaves, so that later steps see no jump.
    const std::ptrdiff_t next = i + direction;
    if (i != edge && next != edge && !slice.held[next]) {
      u[next] = payoff[next] + full_ghost(next, i, factor_[i]) * contact * contact;
    }
  }
  for (std::ptrdiff_t k = last; k != from; k -= direction) {
    u[k] = offset_[k] + factor_[k] * u[k + direction];
  }
  return i;
}

// Holds the option at `node`, and widens that gap on alternate sides until it settles.
void StepSystem::open_gap(std::ptrdiff_t node, Slice& slice, const Obstacle& obstacle) {
  slice.held[node] = 1;
  std::ptrdiff_t low = node - 1;
  while (low > 0 && slice.held[low]) --low;
  for (std::ptrdiff_t before = -1; low != before;) {
    before = low;
    low = hold_from<-1>(hold_from<1>(low, slice, obstacle), slice, obstacle);
  }
}

void StepSystem::solve(Slice& slice, const Obstacle& obstacle) {
  std::vector<double>& u = slice.values;
  const auto last = static_cast<std::ptrdiff_t>(u.size()) - 1;
  std::copy(obstacle.payoff.begin() + 1, obstacle.payoff.end() - 1, u.begin() + 1);
  factored_ = false;
  slice.held.assign(u.size(), 0);
  slice.contact.assign(u.size(), 1);

  const std::ptrdiff_t top = hold_from<-1>(last, slice, obstacle);
  if (top > 0 || is_exercised(last, slice, obstacle)) {
    for (std::ptrdiff_t i = hold_from<1>(0, slice, obstacle) + 1; i < top; ++i) {
      if (slice.held[i]) continue;
      if (obstacle.bend[i] < 0 || matrix_[i].times(&u[i]) < right[i]) open_gap(i, slice, obstacle);
    }
  }
  slice.held[0] = static_cast<char>(slice.held[1] || u[0] > obstacle.payoff[0]);
  slice.held[last] = static_cast<char>(slice.held[last - 1] || u[last] > obstacle.payoff[last]);
}

}  // namespace exdiv::detail::general
