// Markets. Rates are continuously compounded decimals a year.
#pragma once

#include <cstddef>
#include <limits>
#include <memory>
#include <optional>
#include <vector>

namespace exdiv {

/// A rate, yield or volatility that is constant or a step function of time. Copies are cheap.
class Curve {
 public:
  Curve(double constant = 0) : level_(constant) {}
  /// `values[i]` holds up to `times[i]`, and the last one beyond.
  Curve(const std::vector<double>& times, const std::vector<double>& values);

  /// The value in force just after `time`.
  double after(double time) const { return is_constant() ? level_ : level_ + piece_after(time); }
  double integral(double from, double to) const {
    return level_ * (to - from) + (is_constant() ? 0 : integral_of_pieces(1, from, to));
  }
  double integral_of_square(double from, double to) const {
    return is_constant() ? level_ * level_ * (to - from) : integral_of_squared_sum(from, to);
  }
  double lowest() const { return level_ + lowest_; }
  double highest() const { return level_ + highest_; }
  bool is_constant() const { return !pieces_; }
  /// The times at which the value changes.
  const std::vector<double>& steps() const;
  /// Adds `amount` at every time.
  void shift(double amount) { level_ += amount; }

 private:
  struct Pieces;

  double piece_after(double time) const;
  double integral_of_pieces(int power, double from, double to) const;
  double integral_of_squared_sum(double from, double to) const;

  // The curve is a level plus the pieces, which its copies share.
  double level_;
  std::shared_ptr<const Pieces> pieces_;
  double lowest_ = 0, highest_ = 0;  // of the pieces
};

namespace detail {
class Smiles;
}

/// A volatility of time and the share price. Copies are cheap.
class LocalVol {
 public:
  /// `values[i][j]` holds up to `times[i]` at the share price `shares[i][j]`, and the last row
  /// beyond. One row of `shares` may serve every time. Between shares the volatility is a smooth
  /// cubic in ln S, and beyond them it is flat.
  LocalVol(const std::vector<double>& times, const std::vector<std::vector<double>>& shares,
           const std::vector<std::vector<double>>& values);

  /// The value in force just after `time`.
  double after(double time, double share) const;
  /// The times at which it changes.
  const std::vector<double>& steps() const;

 private:
  friend class detail::Smiles;
  struct Rows;

  std::shared_ptr<const Rows> rows_;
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
  std::optional<LocalVol> local_vol = {};  ///< in place of `vol`, which must then be left out
};

}  // namespace exdiv
