// What an event does to the values on a line.
#pragma once

#include "engine/uniform/readout.hpp"
#include "model/claim.hpp"

namespace exdiv::detail::uniform {

struct Crossing {
  Event event;
  double escrow;      ///< over the strike, just before the event
  Moment later;       ///< just after it; it has no line at expiry
  bool shares_nodes;  ///< with the later line
  bool gentle;        ///< as `kernels::settle` takes it
};

struct Crossed {
  bool ripples;  ///< around a kink or a jump
  Doubt doubt;
};

/// Fills `line` with the values just before the event, by the rules of model/claim.hpp, for a claim
/// that is not waiting.
Crossed cross_event(const Problem& problem, const Claim& claim, const Crossing& crossing,
                    const kernels::Line& line, double* scratch);

}  // namespace exdiv::detail::uniform
