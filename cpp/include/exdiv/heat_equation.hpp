// Second-order finite differences on the heat equation u_τ = u_xx, where x = ln(S/K),
// τ = σ²(T − t)/2 and V = exp(−ax − bτ) u.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

enum class Scheme { forward_euler, backward_euler, crank_nicolson };

/// With early exercise, Brennan-Schwartz and projected SOR.
enum class Solver { lu, sor };

struct HeatEquation {
  static constexpr int most_steps = 10'000'000, most_nodes = 1'000'000;
  static constexpr double most_kept_values = 5e7, most_node_steps = 1e9;

  int steps = 0;     ///< from the last dividend or exercise date to expiry
  double alpha = 0;  ///< δτ / δx² at most
  Scheme scheme = Scheme::crank_nicolson;
  Solver solver = Solver::lu;
  double omega = 1.2, sor_tolerance = 1e-6;
  double width = 3;  ///< of the domain on each side, in units of σ√T
};

/// The grid from one event back to the one before.
struct HeatInterval {
  double alpha;
  std::vector<double> x, tau;
  std::vector<double> u;  ///< a row of nodes for each τ, the edges included
};

struct HeatSolution {
  double price, delta, gamma, theta;
  double u;  ///< at the spot today
  double dx;
  std::size_t spot_node;
  std::int64_t sweeps;                  ///< of SOR, in all
  std::vector<HeatInterval> intervals;  ///< from expiry back to today
};

std::vector<double> price(const Book& book, const HeatEquation& method,
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const HeatEquation& method,
                           const Execution& execution = {});
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const HeatEquation& method, const Execution& execution = {});
HeatSolution solve(const Option& option, const Market& market, const HeatEquation& method,
                   const Execution& execution = {});

}  // namespace exdiv
