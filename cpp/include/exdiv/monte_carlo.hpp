// Monte Carlo simulation, with Longstaff and Schwartz's regression for early exercise.
#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>
#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

/// See random.hpp. The lcg is one stream, so one option runs on one thread with it. Sobol's
/// points are scrambled 16 times over, and the spread of those gives the standard error.
enum class Generator { philox, lcg, sobol };

/// Every option of a book sees the same normals.
struct MonteCarlo {
  static constexpr std::int64_t most_paths = 100'000'000'000;
  static constexpr int most_steps = 1'000'000;
  static constexpr std::int64_t most_kept_prices = 50'000'000;

  std::int64_t paths = 0;
  /// Shared among the intervals between events, each of which gets at least one. An American
  /// holder may exercise today and at the end of each, and gets 256 by default; a Bermudan one
  /// gets 32. A local volatility cuts them into as many parts as it needs.
  std::optional<int> steps = {};
  Generator generator = Generator::philox;
  std::uint64_t seed = 1;
  /// Regresses on the same option with no discrete dividends and no barrier.
  bool control_variate = true;
  /// Half of the paths mirror the other half.
  bool antithetic = false;
  /// Counts crossings of a continuous barrier between steps.
  bool bridge = true;
  /// How many of the first paths `solve` returns.
  std::int64_t keep_paths = 0;
};

struct SampleMean {
  double value, standard_error;
  double coefficient;  ///< of the control variate; 0 without one
};

struct MonteCarloSolution {
  SampleMean price, delta, gamma;
  std::vector<double> times;  ///< today, and the end of each step
  std::vector<double> paths;  ///< ex-dividend share prices at those times, path after path
};

std::vector<double> price(const Book& book, const MonteCarlo& method,
                          const Execution& execution = {});
std::vector<Greeks> greeks(const Book& book, const MonteCarlo& method,
                           const Execution& execution = {});
std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const MonteCarlo& method, const Execution& execution = {});
MonteCarloSolution solve(const Option& option, const Market& market, const MonteCarlo& method,
                         const Execution& execution = {});

}  // namespace exdiv
