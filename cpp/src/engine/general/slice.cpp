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

void Interpolant::move_to(double share) {
  const std::vector<double>& shares = slice_.shares;
  const std::size_t last = shares.size() - 1;
  while (cell_ + 1 < last && share > shares[cell_ + 1]) ++cell_;
  while (cell_ > 0 && share < shares[cell_]) --cell_;
  valid_ = {shares[cell_], shares[cell_ + 1]};
  exercised_ = false;
  if (!valid_.contains(share)) {
    valid_ = share < valid_.low ? Range{-INFINITY, shares[0]} : Range{shares[last], INFINITY};
    return fit(cell_, cell_ + 1);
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

// Widens the stencil on alternate sides, as far as an edge or the first exercised node.
void Interpolant::fit_held_side() {
  const auto passable = [&](std::size_t node) {
    return node > 0 && node + 1 < slice_.shares.size() &&
           (slice_.held.empty() || slice_.held[node]);
  };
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

void Interpolant::fit(std::size_t first, std::size_t last) {
  const std::size_t count = last - first + 1;
  differences_.fill(0);
  for (std::size_t k = 0; k < count; ++k) {
    knots_[k] = slice_.shares[first + k];
    differences_[k] = slice_.values[first + k];
  }
  for (std::size_t order = 1; order < count; ++order) {
    for (std::size_t k = count - 1; k >= order; --k) {
      differences_[k] = (differences_[k] - differences_[k - 1]) / (knots_[k] - knots_[k - order]);
    }
  }
}

}  // namespace exdiv::detail::general
