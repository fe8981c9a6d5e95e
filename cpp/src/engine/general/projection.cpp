#include "engine/general/projection.hpp"

#include <array>

#include "numerics/lagrange.hpp"

namespace exdiv::detail::general {
namespace {

constexpr std::size_t points = 6;
using Weights = std::array<double, points>;

constexpr std::array<double, 3> gauss_nodes{0.1127016653792583, 0.5, 0.8872983346207417};
constexpr std::array<double, 3> gauss_weights{5.0 / 18, 8.0 / 18, 5.0 / 18};

constexpr std::array<Weights, 3> central_weights{lagrange_weights<points>(2 + gauss_nodes[0]),
                                                 lagrange_weights<points>(2 + gauss_nodes[1]),
                                                 lagrange_weights<points>(2 + gauss_nodes[2])};

// One cell with its six nodes. Positions count from the first of those nodes.
class Cell {
 public:
  Cell(const std::vector<double>& nodes, std::size_t index)
      : first_(std::min(index - std::min<std::size_t>(index, 2), nodes.size() - points)),
        start_(static_cast<double>(index - first_)),
        base_(nodes[index]) {
    for (std::size_t k = 0; k < points; ++k) offsets_[k] = nodes[first_ + k] - base_;
  }

  double start() const { return start_; }

  double share(const Weights& weights) const {
    double offset = 0;
    for (std::size_t k = 0; k < points; ++k) offset += weights[k] * offsets_[k];
    return base_ + offset;
  }

  // ∫ ℓ f from `from` to `to`, for each of the six nodes.
  template <class Function>
  Weights integrals(double from, double to, const Function& f) const {
    const bool central = from == 2 && to == 3;
    Weights sums{};
    for (std::size_t g = 0; g < gauss_nodes.size(); ++g) {
      const Weights weights = central
                                  ? central_weights[g]
                                  : lagrange_weights<points>(from + (to - from) * gauss_nodes[g]);
      const double mass = (to - from) * gauss_weights[g] * f(share(weights));
      for (std::size_t k = 0; k < points; ++k) sums[k] += mass * weights[k];
    }
    return sums;
  }

  void mark(std::vector<char>& flags) const { std::fill_n(&flags[first_], points, 1); }

  void deposit(const Weights& integrals, std::vector<double>& sums) const {
    for (std::size_t k = 0; k < points; ++k) sums[first_ + k] += integrals[k];
  }

 private:
  std::size_t first_;
  double start_, base_;
  Weights offsets_{};
};

struct Point {
  double position;
  Sample sample;
};

// The later grid may be much finer, around a layer that this one cannot resolve.
bool spans_detail(const Sample& from, const Sample& to) { return to.cell > from.cell + 3; }

// Integrates over a cell in pieces.
class Integrator {
 public:
  Integrator(Settlement& settlement, const Cell& cell, std::vector<double>& sums)
      : settlement_(settlement), cell_(cell), sums_(sums) {}

  // Finds each change of branch by bisection. Rounding can make a tie flicker, hence the limit.
  void across_breaks(Point from, const Point& to) {
    for (int breaks = 0; breaks < 4 && from.sample.branch != to.sample.branch; ++breaks) {
      Point before = from, after = to;
      for (int halving = 0; halving < 26; ++halving) {
        const Point middle = between(before, after);
        (middle.sample.branch == from.sample.branch ? before : after) = middle;
      }
      before.position = after.position;
      smooth(from, before);
      from = after;
    }
    smooth(from, to);
  }

 private:
  Point between(const Point& from, const Point& to) {
    const double position = 0.5 * (from.position + to.position);
    return {position, settlement_.at(cell_.share(lagrange_weights<points>(position)))};
  }

  void smooth(const Point& from, const Point& to) {
    if (spans_detail(from.sample, to.sample) && to.position - from.position > 1e-7) {
      const Point middle = between(from, to);
      smooth(from, middle);
      smooth(middle, to);
      return;
    }
    const auto value = [&](double share) { return settlement_.at(share).value; };
    cell_.deposit(cell_.integrals(from.position, to.position, value), sums_);
  }

  Settlement& settlement_;
  const Cell& cell_;
  std::vector<double>& sums_;
};

// Replaces the line's integral by its value, at the six nodes from `first` on.
void restore(const Line& line, const std::vector<double>& nodes, std::size_t first,
             std::vector<double>& values) {
  const auto value = [&](double share) { return line.at(share); };
  std::vector<double> sums(nodes.size());
  const std::size_t begin = first == 0 ? 0 : first - 3;
  for (std::size_t index = begin; index < begin + points + 2; ++index) {
    const Cell cell(nodes, index);
    cell.deposit(cell.integrals(cell.start(), cell.start() + 1, value), sums);
  }
  for (std::size_t i = first; i < first + points; ++i) values[i] += line.at(nodes[i]) - sums[i];
}

}  // namespace

Projection project(Settlement& settlement, const Grid& grid, const Line& lower, const Line& upper) {
  const std::vector<double>& nodes = grid.nodes;
  std::vector<double> values(nodes.size());
  std::vector<char> rippled(nodes.size());
  const auto value = [&](double share) { return settlement.at(share).value; };
  Sample left = settlement.at(nodes[0]);
  for (std::size_t index = 0; index + 1 < nodes.size(); ++index) {
    const Cell cell(nodes, index);
    // Most cells are smooth, and the later grid is read fastest from left to right.
    const Weights whole = cell.integrals(cell.start(), cell.start() + 1, value);
    const Sample right = settlement.at(nodes[index + 1]);
    if (left.branch == right.branch && !spans_detail(left, right)) {
      cell.deposit(whole, values);
    } else {
      cell.mark(rippled);
      Integrator(settlement, cell, values)
          .across_breaks({cell.start(), left}, {cell.start() + 1, right});
    }
    left = right;
  }
  // The one-sided integrals at an edge amplify noise, which over thousands of dates can outgrow
  // the diffusion. Where the value is smooth up to an open edge, its samples do as well.
  const auto finish_edge = [&](const Line& line, bool wall, std::size_t first) {
    if (wall || rippled[first] || rippled[first + points - 1])
      return restore(line, nodes, first, values);
    for (std::size_t i = first; i < first + points; ++i) values[i] = value(nodes[i]);
  };
  finish_edge(upper, grid.upper_wall, nodes.size() - points);
  finish_edge(lower, grid.lower_wall, 0);
  values.front() = lower.at(nodes.front());
  values.back() = upper.at(nodes.back());
  return {std::move(values), std::move(rippled)};
}

}  // namespace exdiv::detail::general
