// Fourth-order finite differences in the share price, on a stretched grid, with BDF4 in time.
#pragma once

#include <optional>
#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

/// What holds at the top of the grid: the option's linear asymptote, or V_SS = 0.
enum class FarBoundary { asymptote, linear };

struct HighOrder {
  static constexpr int least_nodes = 8, most_nodes = 100'000, most_steps = 1'000'000;

  int nodes = 0;  ///< N: the grid is s₀, …, s_N
  int steps = 0;  ///< shared among the intervals between events, each of which gets at least four
  /// μ in y = Σ asinh(μ (s − c)) over the strike and the barriers c. By default it suits the
  /// option.
  std::optional<double> stretch = {};
  std::optional<double> s_max = {};
  FarBoundary far_boundary = FarBoundary::asymptote;
  /// Smooths kinks and jumps, and refines the first steps after them, which keeps fourth order.
  bool smoothing = true;
};

struct HighOrderSolution {
  double price, delta, gamma, theta;
  std::vector<double> shares, values, deltas, gammas;  ///< today, on the whole grid
  int steps;                                           ///< taken in all
};

std::vector<double> price(const Book& book, const HighOrder& method,
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const HighOrder& method,
                           const Execution& execution = {});
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const HighOrder& method, const Execution& execution = {});
HighOrderSolution solve(const Option& option, const Market& market, const HighOrder& method,
                        const Execution& execution = {});

}  // namespace exdiv
