#include "model/checks.hpp"

#include <algorithm>
#include <cmath>
#include <cstdio>
#include <stdexcept>

namespace exdiv::detail {
namespace {

// Range checks that let NaN through, and remember it.
class Inspection {
 public:
  void between(const char* field, double value, double low, double high) {
    if (value >= low && value <= high) return;
    if (!std::isnan(value)) require_between(field, value, low, high);
    complete_ = false;
  }

  void rate(const char* field, const Curve& curve, double expiry) {
    const double low = curve.lowest(), high = curve.highest();
    between(field, low, -limit::rate, limit::rate);
    between(field, high, -limit::rate, limit::rate);
    const double growth = std::max(-low, high) * expiry;
    if (growth > limit::growth) {
      refuse("|" + std::string(field) + "| × expiry", "at most " + text(limit::growth), growth);
    }
  }

  bool complete() const { return complete_; }

 private:
  bool complete_ = true;
};

void check_dates(const char* field, const std::vector<double>& times) {
  if (times.size() > limit::dates) {
    refuse(std::string("the number of ") + field, "at most " + text(limit::dates), times.size());
  }
  for (const double time : times) require_between(field, time, 0, limit::expiry);
}

void check_barrier(const Barrier& barrier, Inspection& inspect) {
  inspect.between("a barrier's lower level", barrier.lower, 0, limit::money);
  if (barrier.upper != INFINITY) {
    inspect.between("a barrier's upper level", barrier.upper, 0, limit::money);
  }
  if (barrier.upper <= barrier.lower) {
    refuse("a barrier's upper level", "above " + text(barrier.lower), barrier.upper);
  }
  if (barrier.lower == 0 && barrier.upper == INFINITY) {
    throw std::invalid_argument("a barrier needs a lower level, an upper level or both");
  }
  inspect.between("rebate", barrier.rebate, 0, limit::money);
  require_between("monitoring_count", barrier.monitoring_count, 0, limit::dates);
  check_dates("monitoring times", barrier.monitoring_times);
  if (barrier.monitoring_count > 0 && !barrier.monitoring_times.empty()) {
    throw std::invalid_argument("give monitoring_count or monitoring_times, not both");
  }
}

void check_dividends(const std::vector<Dividend>& dividends, Inspection& inspect) {
  if (dividends.size() > limit::dividends) {
    refuse("the number of dividends", "at most " + text(limit::dividends), dividends.size());
  }
  for (const Dividend& dividend : dividends) {
    if (std::isinf(dividend.time)) refuse("a dividend's time", "finite", dividend.time);
    inspect.between("a dividend's time", dividend.time, -INFINITY, INFINITY);
    inspect.between("a dividend's amount", dividend.amount, 0, limit::money);
    inspect.between("a dividend's fraction", dividend.fraction, 0, 1);
    if (dividend.fraction == 1) refuse("a dividend's fraction", "below 1", 1);
  }
}

}  // namespace

std::string text(double value) {
  char digits[32];
  std::snprintf(digits, sizeof digits, "%.10g", value);
  return digits;
}

void refuse(const std::string& field, const std::string& rule, double value) {
  throw std::invalid_argument(field + " must be " + rule + "; got " + text(value));
}

void require_between(const char* field, double value, double low, double high) {
  if (value >= low && value <= high) return;
  refuse(field, "from " + text(low) + " to " + text(high), value);
}

bool check(const Option& option, const Market& market) {
  Inspection inspect;
  if (option.strike <= 0) refuse("strike", "positive", option.strike);
  inspect.between("strike", option.strike, 0, limit::money);
  inspect.between("expiry", option.expiry, 0, limit::expiry);
  if (option.exercise != Exercise::bermudan && !option.exercise_times.empty()) {
    throw std::invalid_argument("exercise_times are for Exercise::bermudan only");
  }
  check_dates("exercise times", option.exercise_times);
  if (option.barrier) check_barrier(*option.barrier, inspect);

  inspect.between("spot", market.spot, 0, limit::money);
  inspect.rate("rate", market.rate, option.expiry);
  inspect.rate("dividend_yield", market.dividend_yield, option.expiry);
  Inspection optional;
  optional.between("vol", market.vol.lowest(), 0, limit::vol);
  optional.between("vol", market.vol.highest(), 0, limit::vol);
  if (market.local_vol && !std::isnan(market.vol.highest())) {
    throw std::invalid_argument("give vol or local_vol, not both");
  }
  check_dividends(market.dividends, inspect);
  return inspect.complete();
}

}  // namespace exdiv::detail
