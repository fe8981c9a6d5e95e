#include "batch/inversion.hpp"

#include <array>
#include <utility>

#include "model/certainty.hpp"
#include "model/checks.hpp"
#include "model/dividends.hpp"

namespace exdiv::detail {
namespace {

using PriceAtVol = std::function<double(double)>;

constexpr double lowest_vol = 1e-6;
constexpr int most_iterations = 100;
// A step is taken with no solve if a bound on its error is at most this many times the accuracy.
constexpr double unchecked = 5;

// How near a search comes to the quote: nearer than the resolution if the time value is tiny.
double accuracy_for(double quote, double floor, double resolution) {
  return std::min(resolution, 3e-4 * (quote - floor));
}

ImpliedVol without_answer(Status status) { return {not_a_number, status}; }

// NaN where the method refuses the volatility, as a coarse tree does a low one.
class Attempts {
 public:
  Attempts(Problem& problem, const PriceFunction& price) : problem_(problem), price_(price) {}

  double operator()(double vol) {
    problem_.vol = vol;
    try {
      const double value = price_(problem_);
      any_priced_ = true;
      return value;
    } catch (const std::invalid_argument&) {
      if (!refusal_) refusal_ = std::current_exception();
      return not_a_number;
    }
  }

  // A method that refuses every volatility is refusing the contract or its own settings.
  void rethrow_if_all_refused() const {
    if (refusal_ && !any_priced_) std::rethrow_exception(refusal_);
  }

 private:
  Problem& problem_;
  const PriceFunction& price_;
  bool any_priced_ = false;
  std::exception_ptr refusal_;
};

struct Sample {
  double vol, gap;  // gap = price − quote
};

// Regula falsi with the Illinois rule, between samples of opposite sign.
double root_between(const PriceAtVol& gap, Sample a, Sample b, double accuracy) {
  for (int i = 0; i < most_iterations && std::abs(b.gap) > accuracy; ++i) {
    if (std::abs(b.vol - a.vol) < 1e-12) break;
    const double vol = b.vol - b.gap * (b.vol - a.vol) / (b.gap - a.gap);
    const Sample next{vol, gap(vol)};
    if (std::isnan(next.gap)) return not_a_number;
    if ((next.gap > 0) == (b.gap > 0)) {
      a.gap *= 0.5;
    } else {
      a = b;
    }
    b = next;
  }
  return b.vol;
}

// Golden-section search for a change of sign, or a touch, at the turning point between `a` and `c`.
bool turn_reaches_quote(const PriceAtVol& gap, Sample a, Sample b, Sample c, double resolution) {
  const double side = b.gap > 0 ? 1 : -1;
  for (int i = 0; i < 24; ++i) {
    // With a peak that is nearly a parabola, there is no more to gain than this.
    if (side * b.gap > 4 * std::max(side * (a.gap - b.gap), side * (c.gap - b.gap))) return false;
    const bool right = c.vol - b.vol > b.vol - a.vol;
    const double vol = b.vol + 0.382 * ((right ? c.vol : a.vol) - b.vol);
    const Sample next{vol, gap(vol)};
    if (side * next.gap <= resolution) return true;
    if (side * next.gap < side * b.gap) {
      (right ? a : c) = b;
      b = next;
    } else {
      (right ? c : a) = next;
    }
  }
  return false;
}

// For a price of any shape: counts the crossings on a ladder of volatilities.
ImpliedVol search_everywhere(const PriceAtVol& gap, double gap_at_zero, double resolution) {
  constexpr std::array ladder{0.005, 0.01, 0.02, 0.035, 0.05, 0.07, 0.1, 0.14, 0.19, 0.25, 0.32,
                              0.4,   0.5,  0.65, 0.85,  1.1,  1.5,  2.0, 3.0,  5.0,  10.0};
  static_assert(ladder.back() == limit::vol);
  std::vector<Sample> samples{{0, gap_at_zero}};
  std::size_t crossing = 0, crossings = 0, touches = std::abs(gap_at_zero) <= resolution ? 2 : 0;
  for (const double vol : ladder) {
    if (crossings > 1 || touches > 1) return without_answer(Status::not_identifiable);
    const Sample sample{vol, gap(vol)};
    if (std::isnan(sample.gap)) continue;
    if (std::abs(sample.gap) <= resolution) ++touches;
    if ((sample.gap > 0) != (samples.back().gap > 0)) {
      crossing = samples.size();
      ++crossings;
    }
    samples.push_back(sample);
  }
  if (crossings > 1 || touches > 1) return without_answer(Status::not_identifiable);
  for (std::size_t i = 1; i + 1 < samples.size(); ++i) {
    const Sample a = samples[i - 1], b = samples[i], c = samples[i + 1];
    const bool turns_back = (a.gap - b.gap) * b.gap > 0 && (c.gap - b.gap) * b.gap > 0;
    if (turns_back && turn_reaches_quote(gap, a, b, c, resolution)) {
      return without_answer(Status::not_identifiable);
    }
  }
  if (crossings == 0) {
    if (touches > 0) return without_answer(Status::not_identifiable);
    return without_answer(gap_at_zero > 0 ? Status::below_lower_bound : Status::above_upper_bound);
  }
  const double vol = root_between(gap, samples[crossing - 1], samples[crossing], resolution);
  return {vol, std::isnan(vol) ? Status::not_identifiable : Status::ok};
}

// No volatility makes a call worth more than the share, or a put more than the strike.
double ceiling(const Problem& problem) {
  const bool call = problem.kind == Kind::call;
  const Curve& carry = call ? problem.yield : problem.rate;
  const double paid = problem.exercise == Exercise::european
                          ? carry.integral(0, problem.expiry)
                          : std::min(carry.lowest(), 0.0) * problem.expiry;
  return (call ? problem.spot : problem.strike) * std::exp(-paid);
}

std::optional<Status> status_before_search(const Problem& problem, double quote, double floor,
                                           double resolution) {
  if (problem.expiry == 0) return Status::expired;
  if (std::isnan(quote)) return Status::missing;
  if (!is_settled(problem)) return std::nullopt;
  const double gap = quote - floor;
  if (std::abs(gap) <= resolution) return Status::not_identifiable;
  return gap < 0 ? Status::below_lower_bound : Status::above_upper_bound;
}

std::optional<Status> status_from_bounds(const Problem& problem, double quote, double floor,
                                         double resolution) {
  if (quote < floor - resolution || quote < 0) return Status::below_lower_bound;
  if (quote <= floor + resolution) return Status::not_identifiable;
  if (quote >= ceiling(problem)) return Status::above_upper_bound;
  return std::nullopt;
}

// Newton's method on the logarithm of the out-of-the-money Black price, which is concave in the
// standard deviation s, so that it converges from below. An American quote's excess over its own
// floor gives too low a volatility, and that over the European floor too high a one.
Tangent first_guess(const Problem& problem, double quote, double floor) {
  const double share = std::max(forward(problem), 1e-3 * problem.spot);
  const double discount = problem.discount(0, problem.expiry);
  const double excess =
      quote - floor + 0.5 * std::max(floor - discount * problem.payoff(share), 0.0);
  const double unit = discount * std::sqrt(share * problem.strike);
  const double x = -std::abs(std::log(share / problem.strike)), half = std::exp(0.5 * x);
  const double target = std::min(excess / unit, 0.99 * half);
  double s = std::max(2.5066 * target, -x / std::sqrt(-2 * std::log(target))), vega = 0;
  for (int i = 0; i < 8; ++i) {
    const double d1 = x / s + 0.5 * s;
    const double black = 0.5 * (half * std::erfc(-d1 * std::sqrt(0.5)) -
                                std::erfc((s - d1) * std::sqrt(0.5)) / half);
    vega = 0.3989422804014327 * half * std::exp(-0.5 * d1 * d1);
    const double step = std::log(target / black) * black / vega;
    if (!(std::abs(step) > 1e-3 * s)) break;
    s = std::max(s + step, 0.5 * s);
  }
  const double root_time = std::sqrt(problem.expiry);
  return {std::clamp(s / root_time, lowest_vol, limit::vol), quote, unit * vega * root_time,
          INFINITY};
}

// The secant method on f = √(price − floor), which is nearly linear in the volatility beside an
// exercise boundary and tames the tail out of the money: |f″ / f′| stays below 2 / σ + f′ / f.
class Secant {
 public:
  Secant(const Tangent& start, double floor, double quote)
      : floor_(floor),
        target_(std::sqrt(quote - floor)),
        last_{start.vol, std::sqrt(start.price - floor) - target_},
        slope_(start.vega / (2 * (last_.gap + target_))),
        doubt_(start.doubt) {}

  double next() const {
    return std::clamp(last_.vol - last_.gap / slope_, 0.25 * last_.vol, 4 * last_.vol);
  }
  /// Whether a price has been seen, and at what volatility.
  std::optional<double> last_vol() const { return seen_ ? std::optional(last_.vol) : std::nullopt; }
  /// At the next volatility. Its doubt also bounds the share of the last gap that is left there.
  Tangent tangent() const {
    const double step = std::abs(next() - last_.vol);
    return {next(), floor_ + target_ * target_, 2 * target_ * slope_, doubt_ + bend() * step};
  }

  // A start at the quote itself is only a guess, from another model. Its vega is the less sure, the
  // further that model turns out to be from this one. From any other start, the tangent and the
  // first chord fix a parabola.
  void see(double vol, double price) {
    const Sample here{vol, std::sqrt(price - floor_) - target_};
    const double apart = std::abs(vol - last_.vol),
                 chord = (here.gap - last_.gap) / (vol - last_.vol);
    if (seen_) {
      slope_ = chord;
      doubt_ = 0.5 * bend() * apart;
    } else if (last_.gap == 0) {
      doubt_ += bend() * apart + 10 * std::abs(here.gap / slope_) / vol;
    } else if (chord > 0.5 * slope_) {
      slope_ = 2 * chord - slope_;
      doubt_ += bend() * apart * bend() * apart;
    } else {
      doubt_ = INFINITY;
    }
    last_ = here;
    seen_ = true;
  }

 private:
  double bend() const { return 2 / last_.vol + std::abs(slope_) / target_; }

  double floor_, target_;
  Sample last_;
  double slope_, doubt_;
  bool seen_ = false;
};

// A bracket guards every step.
ImpliedVol search_rising(const PriceAtVol& price, double quote, double floor, double accuracy,
                         bool smooth, Tangent& tangent) {
  Secant secant(tangent, floor, quote);
  // Whether the next volatility is so close that it needs no price.
  const auto is_sure = [&](double value) {
    return smooth && tangent.doubt < 0.2 && tangent.vega > 0 && tangent.vol <= limit::vol &&
           std::abs(value - quote) * tangent.doubt <= unchecked * accuracy;
  };
  const double start_price = tangent.price;
  tangent = secant.tangent();
  if (start_price != quote && is_sure(start_price)) return {tangent.vol, Status::ok};
  double vol = std::min(secant.next(), limit::vol), low = 0, high = INFINITY;
  bool refused_low = false, refused_high = false;
  for (int i = 0; i < most_iterations; ++i) {
    const double value = price(vol);
    const std::optional<double> last = secant.last_vol();
    const bool too_high = std::isnan(value) ? vol > last.value_or(1) : value > quote;
    (too_high ? high : low) = vol;
    (too_high ? refused_high : refused_low) = std::isnan(value);
    double next = not_a_number;
    if (value > floor) {
      secant.see(vol, value);
      tangent = secant.tangent();
      next = tangent.vol;
      if (is_sure(value)) return {next, Status::ok};
      if (std::abs(value - quote) <= accuracy) {
        // One more step costs nothing, and is taken if it is plainly small.
        if (!last || !(std::abs(next - vol) < 0.1 * std::abs(vol - *last))) tangent.vol = vol;
        return {std::min(tangent.vol, limit::vol), Status::ok};
      }
    }
    if (low >= limit::vol) return without_answer(Status::above_upper_bound);
    if (high <= lowest_vol) return without_answer(Status::not_identifiable);
    if (high - low <= 1e-12 * low) {
      if (refused_low || refused_high) break;
      tangent = {vol, quote, tangent.vega, INFINITY};
      return {vol, Status::ok};
    }
    // Late on, every other step bisects, so that a jagged price cannot stall the search.
    if (!(next > low && next < high) || (i > 12 && i % 2 == 0)) {
      next = std::isinf(high) ? (i < 2 ? 1.3 : 2.0) * low : 0.5 * (low + high);
    }
    vol = std::min(next, limit::vol);
  }
  return without_answer(Status::not_identifiable);
}

// A share that stops at zero has a higher mean, which cheapens a put as the volatility rises. The
// rest of the put's time value outweighs that while ruin is further off than the strike: the cash
// must be a small part of the forward, and the smaller the deeper the put is in the money.
bool rises_with_vol(const Problem& problem) {
  if (problem.barrier) return false;
  if (problem.kind == Kind::call || problem.model != DividendModel::spot) return true;
  if (!problem.has_cash()) return true;
  const double whole = problem.spot * problem.growth(0, problem.expiry) * problem.retained();
  const double left = forward(problem);
  return (whole - left) * std::max(problem.strike, left) < 0.25 * whole * left;
}

}  // namespace

Inversion::Inversion(Problem& problem, bool smooth)
    : problem_(problem),
      smooth_(smooth),
      rises_(rises_with_vol(problem)),
      floor_(certain_value(problem).price) {}

double Inversion::predict(const Tangent& tangent, double quote) const {
  return quote > floor_ && tangent.price > floor_ ? Secant(tangent, floor_, quote).next()
                                                  : not_a_number;
}

// The parabola gives the volatility from f = √(price − floor), whose bend Secant bounds.
std::optional<double> Inversion::extrapolate(const Tangent& tangent, double second_vol,
                                             double second_price, double quote,
                                             double resolution) const {
  if (!rises_ || !smooth_ || !(quote > floor_ + resolution)) return std::nullopt;
  const double root = std::sqrt(tangent.price - floor_), slope = 2 * root / tangent.vega;
  const double known = std::sqrt(second_price - floor_) - root;
  const double wanted = std::sqrt(quote - floor_) - root, ratio = wanted / known;
  const double bend = 2 * slope / tangent.vol + 1 / (root + std::min(wanted, 0.0));
  const double doubt = tangent.doubt * (1 + std::abs(ratio)) +
                       bend * bend * std::abs(wanted) * (std::abs(wanted) + std::abs(known));
  const double error = std::abs(quote - tangent.price) * doubt;
  if (!(std::abs(ratio) < 2 && error <= unchecked * accuracy_for(quote, floor_, resolution))) {
    return std::nullopt;
  }
  return tangent.vol + slope * wanted + (second_vol - tangent.vol - slope * known) * ratio * ratio;
}

ImpliedVol Inversion::operator()(double quote, double resolution, const PriceFunction& price,
                                 std::optional<Tangent>& tangent) const {
  std::optional<Tangent> start = std::exchange(tangent, std::nullopt);
  if (const auto status = status_before_search(problem_, quote, floor_, resolution)) {
    return without_answer(*status);
  }
  Attempts attempts(problem_, price);
  ImpliedVol answer = without_answer(Status::below_lower_bound);
  if (rises_) {
    if (const auto status = status_from_bounds(problem_, quote, floor_, resolution)) {
      return without_answer(*status);
    }
    const double accuracy = accuracy_for(quote, floor_, resolution);
    if (!start) start = first_guess(problem_, quote, floor_);
    answer = search_rising(std::ref(attempts), quote, floor_, accuracy, smooth_, *start);
    if (answer.status == Status::ok && start->vega > 0) {
      tangent = Tangent{answer.vol, quote, start->vega, start->doubt};
    }
  } else if (quote >= 0) {
    const auto gap = [&](double vol) { return attempts(vol) - quote; };
    answer = search_everywhere(gap, floor_ - quote, resolution);
  }
  attempts.rethrow_if_all_refused();
  return answer;
}

}  // namespace exdiv::detail
