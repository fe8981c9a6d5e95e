// Binomial and trinomial trees.
#pragma once

#include <optional>
#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

struct Lattice {
  static constexpr int most_steps = 1'000'000;

  int steps = 0;
  /// Averages the payoff over the cell that holds the strike, so that the error stops oscillating.
  bool smoothing = false;
  /// Doubles the steps until two values in a row differ by less than this sum of money.
  std::optional<double> tolerance = {};
};

/// Cox, Ross and Rubinstein's tree, u = 1/d = exp(σ√δt), or one with given factors.
struct Binomial : Lattice {
  struct Moves {
    double up, down;
  };
  /// The factors of one step. They take the place of the volatility, which must then be NaN.
  std::optional<Moves> moves = {};
};

/// The tree with u = 1/d = exp(σ√(3 δt)) and a middle probability of 2/3.
struct Trinomial : Lattice {};

/// The Greeks come from the tree's first nodes.
struct LatticeSolution {
  double price, delta, gamma;
  double theta;              ///< ∂V/∂t a year
  double middle_node_theta;  ///< along the middle node, which need not stay at the spot
  int steps;                 ///< after any doubling
};

std::vector<double> price(const Book& book, const Binomial& method,
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const Binomial& method,
                           const Execution& execution = {});
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Binomial& method, const Execution& execution = {});
LatticeSolution solve(const Option& option, const Market& market, const Binomial& method,
                      const Execution& execution = {});

std::vector<double> price(const Book& book, const Trinomial& method,
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const Trinomial& method,
                           const Execution& execution = {});
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Trinomial& method, const Execution& execution = {});
LatticeSolution solve(const Option& option, const Market& market, const Trinomial& method,
                      const Execution& execution = {});

/// The counts up to `most` at which a level of the trinomial tree lies on the nearer barrier or
/// just beyond it: ⌊3σ²Tk² / ln²(S/B)⌋ for k = 1, 2, …
std::vector<int> aligned_steps(const Option& option, const Market& market, int most);

}  // namespace exdiv
