// The normals of a simulation, for eight paths at a time.
#pragma once

#include <optional>
#include <vector>

#include "exdiv/monte_carlo.hpp"
#include "exdiv/random.hpp"
#include "kernels/philox.hpp"

namespace exdiv::detail::simulation {

class Normals {
 public:
  Normals(const MonteCarlo& method, std::size_t steps)
      : seed_(method.seed), steps_(steps), rows_((steps + 1) * kernels::path_lanes) {
    if (method.generator == Generator::lcg) stream_.emplace(Lcg(seed_));
  }

  /// A row for each step. The lcg must be asked for its paths in order.
  const double* of_paths(std::int64_t first) {
    if (!stream_) {
      EXDIV_KERNEL(draw_normals)(seed_, first, 0, (steps_ + 1) / 2, rows_.data());
      return rows_.data();
    }
    for (int lane = 0; lane < kernels::path_lanes; ++lane) {
      for (std::size_t i = 0; i < steps_; ++i)
        rows_[i * kernels::path_lanes + lane] = stream_->next();
    }
    return rows_.data();
  }

 private:
  std::uint64_t seed_;
  std::size_t steps_;
  std::vector<double> rows_;
  std::optional<MarsagliaBray> stream_;
};

}  // namespace exdiv::detail::simulation
