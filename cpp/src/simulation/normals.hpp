// The normals of a simulation, for eight paths at a time.
#pragma once

#include <optional>
#include <vector>

#include "exdiv/monte_carlo.hpp"
#include "exdiv/random.hpp"
#include "kernels/paths.hpp"
#include "kernels/sobol.hpp"

namespace exdiv::detail::simulation {

/// Sobol's sample i is point i / 16 under the scrambling i % 16.
constexpr int replicates = 16;

class Normals {
 public:
  Normals(const MonteCarlo& method, const std::vector<kernels::PathStep>& steps);

  /// A row for each step. `first` is a multiple of eight, and the lcg must be asked in order.
  const double* of_paths(std::int64_t first);

 private:
  void lay_out_bridge(const std::vector<kernels::PathStep>& steps);
  void choose_scrambles();
  void move_to_point(std::uint32_t index);

  std::uint64_t seed_;
  std::size_t steps_;
  std::vector<double> rows_;
  std::optional<MarsagliaBray> stream_;

  std::vector<kernels::Split> splits_;  // The first stands for the whole path, and is not made.
  std::vector<kernels::Scramble> scrambles_;
  std::vector<std::uint32_t> point_;  // empty but for Sobol
  std::uint32_t index_ = 0;
};

}  // namespace exdiv::detail::simulation
