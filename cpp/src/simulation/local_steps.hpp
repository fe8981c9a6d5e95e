// A step of the simulation under a local volatility.
#pragma once

#include <vector>

#include "kernels/paths.hpp"
#include "model/smile.hpp"

namespace exdiv::detail::simulation {

/// The steps of one interval between events, as a table in x = ln(share − escrow).
class LocalSteps {
 public:
  struct Terms {
    double dt, carry, escrow;
    double deviation;      ///< of a step, as it is to be in the bridge's coordinate
    double centre, width;  ///< of the paths, in x
    int side;              ///< the nodes on each side of the centre
    bool rough;            ///< whether detail that is finer than a step may matter
  };

  LocalSteps(const Smile& smile, const Terms& terms);

  /// It stays valid if this object is moved.
  kernels::LocalTable table() const {
    return {nodes_.data(), centre_, width_, static_cast<double>(side_)};
  }
  /// From x to the bridge's coordinate.
  kernels::Corridor in_bridge_terms(const kernels::Corridor& corridor) const;

 private:
  double centre_, width_;
  int side_;
  std::vector<kernels::LocalNode> nodes_;
};

}  // namespace exdiv::detail::simulation
