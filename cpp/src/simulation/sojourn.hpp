// How long a diffusion takes to make a move, however rough its volatility is.
//
// Let q″ = 2 / σ². Without drift, q(x) − t is a martingale, so a move of mean zero takes the time
// E[q(x + move)] − q(x). A price has the second derivative −2 θ / σ², and theta is smooth even
// where σ is not. So over one step a price is a line plus a multiple of q, and a step that takes
// the right time prices it rightly, even across a dip that is far narrower than the step.
// Ankirchner, Kruse and Urusov choose the size of a coin toss in this way.
#pragma once

#include <vector>

namespace exdiv::detail::simulation {

class Sojourn {
 public:
  /// `slowness[j]` is the mean of 1 / (σ² δt) from `x[j]` to the next. Times are then in steps.
  Sojourn(const std::vector<double>& x, const std::vector<double>& slowness);

  /// The factor by which the move b Z + c (Z² − 1) from `start` must be scaled to take one step.
  double scale_for_one_step(double start, double b, double c) const;

 private:
  double q_at(double x, std::size_t& cell) const;
  double steps_taken(double start, double b, double c) const;

  const std::vector<double>&x_, &slowness_;
  std::vector<double> q_, slope_;
};

}  // namespace exdiv::detail::simulation
