// Before a dividend a put is held for a while at every price, and then exercise sets in at once
// over a wide range. That quiet time needs no time steps, and they start afresh where it ends.
#pragma once

#include "engine/uniform/stages.hpp"
#include "kernels/line.hpp"
#include "model/claim.hpp"

namespace exdiv::detail::uniform {

/// The time before a stage's end in which nobody exercises. It may exceed the stage.
struct Quiet {
  double duration;
  /// A put on a share that cannot pay its dividend gains nothing from it. Where the share is worth
  /// less than the interest on the strike, it is exercised even so.
  bool but_for_ruin = false;
};

/// `line` holds the values at the stage's end, where the escrow over the strike is `escrow`.
Quiet quiet_time(const Problem& problem, const Claim& claim, const Stage& stage,
                 const kernels::Line& line, double escrow);

}  // namespace exdiv::detail::uniform
