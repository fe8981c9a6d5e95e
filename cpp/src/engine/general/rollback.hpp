// Carries a claim from expiry back to today, stage by stage.
#pragma once

#include <functional>

#include "engine/general/march.hpp"

namespace exdiv::detail::general {

/// Optional views of a solve in progress, at its first strike.
struct Observer {
  /// Before each stage: the value at its end, and its nodes.
  std::function<void(const Stage&, Settlement&, const std::vector<double>&)> on_stage;
  /// After each time step but the first few of a stage.
  std::function<void(double time, const Slice&)> on_step;
};

struct Outcome {
  std::vector<Slice> today;  ///< for each strike
  double work = 0;           ///< in nodes × steps, for one strike
};

/// `contracts` are the problem at each strike; their events are not read.
Outcome roll_back(const Problem& problem, const std::vector<Problem>& contracts, const Claim& claim,
                  const std::vector<Stage>& stages, const Layout& layout,
                  const Observer& observer = {});

}  // namespace exdiv::detail::general
