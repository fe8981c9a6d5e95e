// The default method on one option: its price, its Greeks, and the volatilities of its quotes.
#pragma once

#include <optional>

#include "batch/inversion.hpp"
#include "engine/appraisal.hpp"
#include "engine/sensitivities.hpp"
#include "engine/valuation.hpp"

namespace exdiv::detail {

/// Keeps its memory from one option to the next. No result depends on an earlier option.
class Pricer {
 public:
  explicit Pricer(double tolerance) : tolerance_(tolerance) {}

  /// Until the next call, the options to be valued differ only in having these strikes.
  void expect(const std::vector<double>& strikes) { valuation_.expect(strikes); }

  // The outcome must not be certain.
  double price(const Problem& problem) { return value(problem).price; }
  Greeks greeks(const Problem& problem);
  Sensitivities sensitivities(const Problem& problem);

  // These overwrite the problem's volatility.
  ImpliedVol implied_vol(Problem& problem, double quote);
  Appraisal appraise(Problem& problem, const Quote& quote, bool with_greeks);

  /// The estimated error of the last answer, as a share of max(spot, strike).
  double error() const { return worst_error_; }

 private:
  Local value(const Problem& problem);
  void start_over();
  bool is_near_anchor(double vol, double tolerance) const;
  Local refine(const Problem& problem, double tolerance);
  Local value_near_anchor(const Problem& problem, double tolerance);
  Greeks greeks_from(const Problem& problem, const Local& local, Slope by_vol = {});
  Greeks greeks_after_search(const Problem& problem, double floor);
  ImpliedVol search(const Inversion& invert, Problem& problem, double quote,
                    std::optional<Tangent>& tangent);

  double tolerance_;
  Valuation valuation_;
  Problem bumped_;
  Byproducts byproducts_;  // of the last Greeks
  double anchor_vol_ = 0;  // at which it was last refined, if a search may go on from there
  double error_ = 0;       // of that refinement
  double last_vol_ = 0;    // of a search's last solve
  Local last_value_;
  double worst_error_ = 0;
};

}  // namespace exdiv::detail
