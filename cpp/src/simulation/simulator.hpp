// The estimators of one problem's price, delta and gamma.
#pragma once

#include <array>
#include <vector>

#include "simulation/moments.hpp"
#include "simulation/normals.hpp"
#include "simulation/regression.hpp"

namespace exdiv::detail::simulation {

/// Whether a path's payoff can jump as an input moves.
inline bool jumps(const Problem& problem) {
  return problem.barrier || problem.exercise != Exercise::european;
}

/// n^(−1/5) / 2: as a share of a payoff's length scale, the bump that balances the bias of a
/// central difference against the noise from a jump.
double relative_bump(const MonteCarlo& method);

class Simulator {
 public:
  /// Without `greeks`, only the price is estimated. Without a `rule` of exercise, one is fitted.
  Simulator(const Problem& problem, const MonteCarlo& method, bool greeks,
            const Rule* rule = nullptr);

  /// The price, delta and gamma.
  std::array<SampleMean, 3> run() const;

  /// What the steps of a local volatility may leave in the price, in money.
  double bias() const { return schedule_.bias * problem_.spot; }
  const Rule& rule() const { return rule_; }
  const std::vector<double>& times() const { return schedule_.times; }
  /// The first `count` paths' share prices at those times.
  std::vector<double> paths(std::int64_t count) const;

 private:
  using Lanes = std::array<Draw, kernels::path_lanes>;
  using Tally = std::array<Moments, 3>;

  void add_payoffs(double spot, const double* normals, Lanes& payoffs, Lanes* slopes) const;
  double start_at(double spot) const { return std::log(spot - schedule_.escrows.front()); }
  bool bumps_control() const { return !rule_.choices.empty() || problem_.smiles; }
  double spot_bump(double relative) const;
  Tally tally_chunk(std::int64_t chunk, Normals& normals) const;
  std::array<double, 3> control_means() const;
  void allow_for_rare_touches(std::array<SampleMean, 3>& estimates) const;
  double curvature(double down, double middle, double up) const {
    return (down - 2 * middle + up) / gamma_bump_ / gamma_bump_;
  }

  const Problem& problem_;
  const MonteCarlo& method_;
  Schedule schedule_;
  Rule rule_;
  bool greeks_;
  int mirrors_;           // paths for each set of normals
  std::int64_t samples_;  // sets of normals
  std::int64_t chunk_size_;
  double discount_, retained_, delta_bump_, gamma_bump_;
};

}  // namespace exdiv::detail::simulation
