#include "engine/general/slice.hpp"

namespace exdiv::detail::general {

double Slice::boundary_in(std::size_t cell) const {
  const double inside = contact[cell] * (shares[cell + 1] - shares[cell]);
  return held[cell] ? shares[cell] + inside : shares[cell + 1] - inside;
}

std::vector<Range> Slice::exercise_regions() const {
  std::vector<Range> regions;
  for (std::size_t i = 0; i < held.size(); ++i) {
    if (held[i]) continue;
    if (i == 0 || held[i - 1]) regions.push_back({i == 0 ? shares[0] : boundary_in(i - 1), 0});
    regions.back().high = i + 1 < held.size() && held[i + 1] ? boundary_in(i) : shares[i];
  }
  return regions;
}

double tame_slope(const Problem& problem, double slope) {
  if (std::abs(slope) <= 1) return slope;
  const double steepest = std::exp(std::max(-problem.yield.lowest(), 0.0) * problem.expiry);
  return std::clamp(slope, -steepest, steepest);
}

Reading reading_at(double share, const std::vector<double>& nodes, std::size_t cell) {
  Reading reading{true, cell, first_of_six(cell, nodes.size())};
  const double* x = &nodes[reading.first];
  const double unit = 1 / (x[3] - x[2]);  // keeps the products in range
  std::array<double, 6> places{}, above{}, below{};
  for (std::size_t k = 0; k < 6; ++k) places[k] = (x[k] - share) * unit;
  above.fill(1);
  below.fill(1);
  for (std::size_t other = 0; other < 6; ++other) {
    for (std::size_t k = 0; k < 6; ++k) {
      if (k == other) continue;
      above[k] *= places[other];
      below[k] *= places[other] - places[k];
    }
  }
  for (std::size_t k = 0; k < 6; ++k) reading.weights[k] = above[k] / below[k];
  return reading;
}

Local Interpolant::local(double share) {
  move_to(share);
  Local local{differences_[points - 1]};
  for (std::size_t k = points - 1; k-- > 0;) {
    local.gamma = 2 * local.delta + (share - knots_[k]) * local.gamma;
    local.delta = local.price + (share - knots_[k]) * local.delta;
    local.price = differences_[k] + (share - knots_[k]) * local.price;
  }
  return local;
}

double Interpolant::third_derivative(double share) {
  move_to(share);
  std::array<double, 4> taylor{differences_[points - 1]};
  for (std::size_t k = points - 1; k-- > 0;) {
    for (std::size_t order = taylor.size(); order-- > 0;) {
      taylor[order] =
          (order > 0 ? taylor[order - 1] : differences_[k]) + (share - knots_[k]) * taylor[order];
    }
  }
  return 6 * taylor[3];
}

void Interpolant::move_to(double share) {
  const std::vector<double>& shares = slice_.shares;
  const std::size_t last = shares.size() - 1;
  while (cell_ + 1 < last && share > shares[cell_ + 1]) ++cell_;
  while (cell_ > 0 && share < shares[cell_]) --cell_;
  valid_ = {shares[cell_], shares[cell_ + 1]};
  exercised_ = false;
  if (!valid_.contains(share)) {
    return extend(share < valid_.low ? 0 : last);
  }
  if (!slice_.held.empty()) {
    exercised_ = !slice_.held[cell_];
    if (slice_.held[cell_] != slice_.held[cell_ + 1]) {
      const double boundary = slice_.boundary_in(cell_);
      (share > boundary ? valid_.low : valid_.high) = boundary;
      if (share > boundary) exercised_ = !exercised_;
    }
  }
  if (!exercised_) return fit_held_side();
  knots_.fill(problem_.strike);
  differences_ = {0, problem_.sign()};
}

void Interpolant::extend(std::size_t edge) {
  const double rise = slice_.values[cell_ + 1] - slice_.values[cell_];
  knots_.fill(slice_.shares[edge]);
  differences_ = {slice_.values[edge], tame_slope(problem_, rise / (valid_.high - valid_.low))};
  valid_ = edge == 0 ? Range{-INFINITY, knots_[0]} : Range{knots_[0], INFINITY};
}

// Widens the stencil on alternate sides, as far as an edge or the first exercised node.
void Interpolant::fit_held_side() {
  const auto passable = [&](std::size_t node) {
    return node > 0 && node + 1 < slice_.shares.size() && slice_.held[node];
  };
  if (slice_.held.empty()) {
    const std::size_t first = first_of_six(cell_, slice_.shares.size());
    return fit(first, first + points - 1);
  }
  std::size_t first = cell_, last = cell_ + 1;
  while (last - first + 1 < points) {
    const bool down = passable(first), up = passable(last);
    if (!down && !up) break;
    if (down && (!up || cell_ - first < last - cell_)) {
      --first;
    } else {
      ++last;
    }
  }
  fit(first, last);
}

// The loops have fixed lengths so that they unroll: a short stencil is padded, and the padding's
// differences are dropped.
void Interpolant::fit(std::size_t first, std::size_t last) {
  std::array<double, points> knots{}, differences{};
  for (std::size_t k = 0; k < points; ++k) {
    knots[k] = first + k <= last ? slice_.shares[first + k] : -static_cast<double>(k);
    differences[k] = slice_.values[std::min(first + k, last)];
  }
  for (std::size_t order = 1; order < points; ++order) {
    for (std::size_t k = points - 1; k >= order; --k) {
      differences[k] = (differences[k] - differences[k - 1]) / (knots[k] - knots[k - order]);
    }
  }
  for (std::size_t k = 0; k < points; ++k) differences_[k] = first + k <= last ? differences[k] : 0;
  knots_ = knots;
}

}  // namespace exdiv::detail::general
