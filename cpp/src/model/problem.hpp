// One option in one market, checked and laid out on a timeline. Every method starts from this.
#pragma once

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

#include "exdiv/market.hpp"
#include "exdiv/option.hpp"
#include "model/smile.hpp"

namespace exdiv::detail {

/// Times closer than this (3 ms) are one date.
constexpr double same_date = 1e-10;

/// A date on which something happens, in this order: the holder may exercise; the proportional
/// and then the cash dividend are paid; a dated barrier is watched; the holder may exercise again.
struct Event {
  double time = 0;
  double retained = 1;     ///< the share of its price that survives the proportional dividends
  double cash = 0;         ///< the cash dividends
  bool exercise = false;   ///< an American or Bermudan holder may exercise, on either side
  bool monitored = false;  ///< a dated barrier is watched
  double elasticity = 0;   ///< −∂ ln retained/∂λ, as each dividend is multiplied by λ

  bool pays() const { return cash > 0 || retained < 1; }
  double ex_dividend(double share) const { return std::max(share * retained - cash, 0.0); }
};

struct BarrierTerms {
  Knock knock;
  double lower, upper;  ///< 0 and infinity where there is none
  double rebate;
  bool continuous;     ///< otherwise it is watched at the `monitored` events
  bool watched_today;  ///< continuous, or time 0 is one of its dates

  bool has_lower() const { return lower > 0; }
  bool has_upper() const { return std::isfinite(upper); }
  bool touched(double share) const { return (has_lower() && share <= lower) || share >= upper; }
};

/// When a curve next changes, or infinity.
inline double step_after(const Curve& curve, double time) {
  if (curve.is_constant()) return INFINITY;
  const auto next = std::upper_bound(curve.steps().begin(), curve.steps().end(), time);
  return next == curve.steps().end() ? INFINITY : *next;
}

struct Problem {
  std::size_t row = 0;  ///< of its book, for a warning to name
  Kind kind = Kind::call;
  double spot = 0, strike = 0, expiry = 0;
  Exercise exercise = Exercise::european;
  bool exercise_today = false;  ///< American, or time 0 is a Bermudan date
  std::optional<BarrierTerms> barrier;
  Curve rate, yield, vol;
  /// With a local volatility `vol` is only typical, and shifting it shifts the whole table.
  std::optional<Smiles> smiles;
  DividendModel model = DividendModel::spot;  ///< `spot` whenever no cash dividend counts
  std::vector<Event> events;  ///< in time order, all after today; the last is the expiry

  /// Checks a row and lays it out, reusing this object's memory. A knock-in that is touched today
  /// becomes the plain option. False if the row holds a NaN other than its volatility.
  bool assign(const Option& option, const Market& market);
  /// Makes an event of each step of a curve or a local volatility, so that between events the
  /// coefficients are constant in time.
  void add_curve_steps();

  double sign() const { return kind == Kind::call ? 1 : -1; }
  double payoff(double share) const { return std::max(sign() * (share - strike), 0.0); }
  /// What tolerances are a share of.
  double scale() const { return std::max(spot, strike); }
  double discount(double from, double to) const { return std::exp(-rate.integral(from, to)); }
  /// The growth of the forward, discrete dividends apart.
  double growth(double from, double to) const {
    return std::exp(rate.integral(from, to) - yield.integral(from, to));
  }
  /// When the interval that ends at `events[index]` begins.
  double start_of(std::size_t index) const { return index == 0 ? 0 : events[index - 1].time; }
  /// After `add_curve_steps`, a coefficient during the interval that ends at `events[index]`.
  double during(const Curve& curve, std::size_t index) const {
    return curve.after(0.5 * (start_of(index) + events[index].time));
  }
  /// The volatility against the share price just after `time`: flat, unless there are `smiles`.
  Smile smile_after(double time) const {
    if (!smiles) return Smile(vol.after(time));
    return smiles->after(time, vol.highest() - smiles->typical().highest());
  }
  Smile smile_during(std::size_t index) const {
    return smile_after(0.5 * (start_of(index) + events[index].time));
  }
  /// `steps` shared among the intervals by their lengths, but at least `least` for each.
  std::vector<int> steps_by_interval(int steps, int least) const;
  /// The share of its price that survives all the proportional dividends.
  double retained() const;
  double total_cash() const;
  bool has_cash() const { return total_cash() > 0; }
  bool has_curves() const {
    return !(rate.is_constant() && yield.is_constant() && vol.is_constant());
  }
};

/// The value and the derivatives that one solve gives.
struct Local {
  double price = 0, delta = 0, gamma = 0, theta = 0;
};

}  // namespace exdiv::detail
