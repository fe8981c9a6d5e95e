// The dividend models.
//
// In each, dS = (r − q) S dt + σ max(S − shift(t), 0) dW between events, and the share drops by
// the dividend at an event. The models differ only in the shift:
//   spot           0
//   escrowed       the value at t of the cash still to come, so that S − shift is lognormal
//   vol_corrected  Σ D exp(−∫₀^{t_D} r) over the cash still to come, constant between events
#pragma once

#include <vector>

#include "model/problem.hpp"

namespace exdiv::detail {

/// For each event, the escrow just before it: the part of the share price that pays the cash
/// dividends from that event on. At an earlier time t in the same interval it is this divided by
/// `growth(t, event.time)`.
std::vector<double> escrow_before_events(const Problem& problem);

/// For each event, the shift of the vol_corrected model during the interval that ends there.
std::vector<double> correction_before_events(const Problem& problem);

/// The model's shift today.
double shift_today(const Problem& problem);

/// The forward to expiry, if no dividend ever exceeds the share price.
double forward(const Problem& problem);

/// ∂V/∂t today from the pricing equation, for an option that is held.
double theta_from_equation(const Problem& problem, double price, double delta, double gamma);

/// Refuses a model that would leave no lognormal part of the share.
void require_dividends_below_spot(const Problem& problem);

}  // namespace exdiv::detail
