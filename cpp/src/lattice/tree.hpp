// The shape of a recombining tree, and the part of it that matters to a problem.
#pragma once

#include <array>
#include <vector>

#include "model/problem.hpp"

namespace exdiv::detail::lattice {

/// Node j of level n stands at exp(n log_down + j log_ratio) times the root. Its children are the
/// nodes j, …, j + branches − 1 of the next level.
struct Tree {
  int steps, branches;
  double dt;
  double log_down, log_ratio;
  std::array<double, 3> probabilities;  ///< lowest child first
};

Tree binomial_tree(const Problem& problem, int steps, double log_up, double log_down);

/// The levels are `level_vol` √(3 δt) apart, whatever the problem's own volatility.
Tree trinomial_tree(const Problem& problem, int steps, double level_vol);

/// The level nearest to an event.
inline int level_of(const Tree& tree, const Event& event) {
  return static_cast<int>(std::lround(event.time / tree.dt));
}

/// True if the nodes stay where they are at a dividend and the values move, by interpolation.
/// Otherwise the nodes follow the lognormal part of the share, and keep their values.
inline bool interpolates(const Problem& problem) {
  return problem.model == DividendModel::spot && (problem.has_cash() || problem.barrier);
}

struct Band {
  int low, high;

  int size() const { return high - low + 1; }
};

/// For each level, the nodes that the share reaches with a probability above 1e-16, and one more on
/// each side. Where dividends are interpolated they go below the tree, so nothing is extrapolated.
std::vector<Band> bands_of(const Problem& problem, const Tree& tree);

}  // namespace exdiv::detail::lattice
