// One implicit time step: a tridiagonal system, with or without the right to exercise.
#pragma once

#include <cstddef>
#include <vector>

#include "engine/general/slice.hpp"
#include "engine/general/stencil.hpp"

namespace exdiv::detail::general {

/// What exercise offers at each node.
struct Obstacle {
  std::vector<double> payoff;
  /// Half the jump in gamma, were the exercise boundary here. Negative where exercise cannot be
  /// best.
  std::vector<double> bend;
};

/// The first and last of a slice's values are given; the solves fill in the rest.
class StepSystem {
 public:
  std::vector<double> right;

  void resize(std::size_t nodes);
  /// To mass − k × stiffness.
  void set_matrix(const Stencil& stencil, double k);
  void solve(Slice& slice);
  /// Finds any number of exercise regions, and their boundaries to a fraction of a cell.
  void solve(Slice& slice, const Obstacle& obstacle);

 private:
  template <int direction>
  std::ptrdiff_t hold_from(std::ptrdiff_t from, Slice& slice, const Obstacle& obstacle);
  void open_gap(std::ptrdiff_t node, Slice& slice, const Obstacle& obstacle);

  std::vector<Row> matrix_;
  // After elimination, a node's value is offset + factor × that of the next node.
  std::vector<double> offset_, factor_;
  std::vector<double> inverse_;  // of each pivot
  bool factored_ = false;
};

}  // namespace exdiv::detail::general
