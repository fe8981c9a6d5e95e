// Markets. Rates are continuously compounded decimals a year.
#pragma once

#include <cstddef>
#include <limits>
#include <vector>

namespace exdiv {

/// A rate, yield or volatility that is constant or a step function of time.
class Curve {
 public:
  Curve(double constant = 0) : last_(constant), lowest_(constant), highest_(constant) {}
  /// `values[i]` holds up to `times[i]`, and the last one beyond.
  Curve(const std::vector<double>& times, const std::vector<double>& values);

  Curve& operator=(double constant) {
    steps_.clear();
    values_.clear();
    last_ = lowest_ = highest_ = constant;
    return *this;
  }

  /// The value in force just after `time`.
  double after(double time) const { return is_constant() ? last_ : value(piece_after(time)); }
  double integral(double from, double to) const;
  double integral_of_square(double from, double to) const;
  double lowest() const { return lowest_; }
  double highest() const { return highest_; }
  bool is_constant() const { return steps_.empty(); }
  /// The times at which the value changes.
  const std::vector<double>& steps() const { return steps_; }
  /// Adds `amount` at every time.
  void shift(double amount);

 private:
  std::size_t piece_after(double time) const;
  double value(std::size_t piece) const { return piece < values_.size() ? values_[piece] : last_; }
  template <class Integrand>
  double integrate(double from, double to, Integrand integrand) const;

  std::vector<double> steps_;
  std::vector<double> values_;  // values_[i] holds up to steps_[i]
  double last_, lowest_, highest_;
};

/// Takes the share from S to max(S (1 − fraction) − amount, 0). It counts if 0 < time ≤ expiry.
struct Dividend {
  double time = 0;
  double amount = 0;
  double fraction = 0;
};

inline Dividend cash(double time, double amount) { return {time, amount, 0}; }
inline Dividend proportional(double time, double fraction) { return {time, 0, fraction}; }

/// What is lognormal.
enum class DividendModel {
  spot,           ///< the share price
  escrowed,       ///< the share price less the value of the cash dividends due by expiry
  vol_corrected,  ///< as `spot`, with volatility σ (S − Σ D exp(−r t_D)) / S while D is unpaid
};

struct Market {
  double spot = 0;
  Curve rate = 0.0;
  Curve vol = std::numeric_limits<double>::quiet_NaN();  ///< `implied_vol` does not need it
  Curve dividend_yield = 0.0;
  std::vector<Dividend> dividends = {};  ///< in any order
  DividendModel dividend_model = DividendModel::spot;
};

}  // namespace exdiv
