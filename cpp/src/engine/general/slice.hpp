// An option's value at one time, on a grid and between its nodes.
#pragma once

#include <array>
#include <cstddef>
#include <vector>

#include "engine/general/stages.hpp"

namespace exdiv::detail::general {

struct Slice {
  std::vector<double> shares;
  /// At an exercised node beside a held one, this is the smooth extension of the held values.
  std::vector<double> values;
  /// For each node, whether the option is held. Empty if it is held everywhere.
  std::vector<char> held;
  /// For a cell with one held end, where exercise begins, as a share of the cell from that end.
  std::vector<double> contact;

  /// The share price at which exercise begins in a cell with one held end.
  double boundary_in(std::size_t cell) const;
  /// Where the option is exercised, from low share prices to high.
  std::vector<Range> exercise_regions() const;
};

/// The slope of a value that is linear. No such slope is steeper than the share's own, and a chord
/// that happens to span a kink or a jump must not be extended.
double tame_slope(const Problem& problem, double slope);

/// Of the six nodes around a cell, among `count`.
inline std::size_t first_of_six(std::size_t cell, std::size_t count) {
  return std::min(cell - std::min<std::size_t>(cell, 2), count - 6);
}

/// The weights that interpolate any values on some nodes at one share price.
struct Reading {
  bool inside = false;  ///< the nodes; otherwise there are no weights
  std::size_t cell = 0, first = 0;
  std::array<double, 6> weights{};
};

Reading reading_at(double share, const std::vector<double>& nodes, std::size_t cell);

/// Reads a slice by six-point interpolation that never crosses an exercise boundary, and linearly
/// beyond its ends. It is quickest when each share price is near the last.
class Interpolant {
 public:
  Interpolant(const Slice& slice, const Problem& problem) : slice_(slice), problem_(problem) {}

  double value(double share) {
    if (!(share >= valid_.low && share <= valid_.high)) move_to(share);
    double sum = differences_[points - 1];
    for (std::size_t k = points - 1; k-- > 0;) sum = differences_[k] + (share - knots_[k]) * sum;
    return sum;
  }

  /// Whether the option is held at all six nodes, so that the weights apply.
  bool can_read(const Reading& reading) const {
    if (!reading.inside || slice_.held.empty()) return reading.inside;
    const char* held = &slice_.held[reading.first];
    return held[0] && held[1] && held[2] && held[3] && held[4] && held[5];
  }
  double read(const Reading& reading) const {
    const double *v = &slice_.values[reading.first], *w = reading.weights.data();
    return (w[0] * v[0] + w[1] * v[1]) + (w[2] * v[2] + w[3] * v[3]) + (w[4] * v[4] + w[5] * v[5]);
  }

  /// The value, delta and gamma.
  Local local(double share);
  double third_derivative(double share);
  /// The cell of the last share price read, and whether the option is exercised there.
  std::size_t cell() const { return cell_; }
  bool exercised() const { return exercised_; }

 private:
  static constexpr std::size_t points = 6;

  void move_to(double share);
  void fit(std::size_t first, std::size_t last);
  void fit_held_side();
  void extend(std::size_t edge);

  const Slice& slice_;
  const Problem& problem_;
  std::size_t cell_ = 0;
  bool exercised_ = false;
  Range valid_{1, 0};                                   // where the polynomial below applies
  std::array<double, points> knots_{}, differences_{};  // its Newton form
};

}  // namespace exdiv::detail::general
