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

/// The model's shift at any time.
class Shift {
 public:
  explicit Shift(const Problem& problem);

  /// At `time`, while `events[next]` is still to come. Zero after the last event.
  double before(std::size_t next, double time) const;

 private:
  const Problem& problem_;
  std::vector<double> before_events_;
};

/// The model's shift today.
double shift_today(const Problem& problem);

/// The forward to expiry, if no dividend ever exceeds the share price.
double forward(const Problem& problem);

/// ∂V/∂t today from the pricing equation, for an option that is held.
double theta_from_equation(const Problem& problem, double price, double delta, double gamma);

/// Refuses a model that would leave no lognormal part of the share.
void require_dividends_below_spot(const Problem& problem);

}  // namespace exdiv::detail
