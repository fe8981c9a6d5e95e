#include "batch/inversion.hpp"

#include <array>
#include <optional>

#include "model/certainty.hpp"
#include "model/checks.hpp"
#include "model/dividends.hpp"

namespace exdiv::detail {
namespace {

using PriceAtVol = std::function<double(double)>;

constexpr double lowest_vol = 1e-6;
constexpr int most_iterations = 100;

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

std::optional<Status> status_before_search(const Problem& problem, double quote,
                                           double resolution) {
  if (problem.expiry == 0) return Status::expired;
  if (std::isnan(quote)) return Status::missing;
  if (!is_settled(problem)) return std::nullopt;
  const double gap = quote - certain_value(problem).price;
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

struct Guess {
  double vol, vega;
};

// For a quote `excess` above its floor: Newton's method on the logarithm of the out-of-the-money
// Black price, which is concave in the standard deviation s, so that it converges from below.
Guess first_guess(const Problem& problem, double excess) {
  const double share = std::max(forward(problem), 1e-3 * problem.spot);
  const double unit = problem.discount(0, problem.expiry) * std::sqrt(share * problem.strike);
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
  return {std::clamp(s / root_time, lowest_vol, limit::vol), unit * vega * root_time};
}

// The secant method on √(price − floor), which is nearly linear in the volatility beside an
// exercise boundary and tames the tail out of the money. A bracket guards every step.
ImpliedVol search_rising(const PriceAtVol& price, double quote, double floor, double accuracy,
                         const Guess& guess) {
  const double target = std::sqrt(quote - floor);
  double vol = guess.vol, low = 0, high = INFINITY, slope = guess.vega / (2 * target);
  bool refused_low = false, refused_high = false;
  std::optional<Sample> last;
  for (int i = 0; i < most_iterations; ++i) {
    const double value = price(vol);
    double next = not_a_number;
    if (std::isnan(value)) {
      const bool too_high = last ? vol > last->vol : vol > 1;
      (too_high ? high : low) = vol;
      (too_high ? refused_high : refused_low) = true;
    } else {
      const Sample here{vol, std::sqrt(std::max(value - floor, 0.0)) - target};
      (here.gap > 0 ? high : low) = vol;
      (here.gap > 0 ? refused_high : refused_low) = false;
      if (value > floor) {
        if (last) slope = (here.gap - last->gap) / (here.vol - last->vol);
        next = std::clamp(vol - here.gap / slope, 0.25 * vol, 4 * vol);
        if (std::abs(value - quote) <= accuracy) {
          // One more step costs nothing, and is taken if it is plainly small.
          if (last && std::abs(next - vol) < 0.1 * std::abs(vol - last->vol)) vol = next;
          return {std::min(vol, limit::vol), Status::ok};
        }
        last = here;
      }
    }
    if (low >= limit::vol) return without_answer(Status::above_upper_bound);
    if (high <= lowest_vol) return without_answer(Status::not_identifiable);
    if (high - low <= 1e-12 * low) {
      if (refused_low || refused_high) break;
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

}  // namespace

bool rises_with_vol(const Problem& problem) {
  if (problem.barrier) return false;
  if (problem.kind == Kind::call || problem.model != DividendModel::spot) return true;
  return problem.total_cash() < 0.25 * problem.spot;
}

ImpliedVol invert(Problem& problem, double quote, double resolution, const PriceFunction& price) {
  if (const auto status = status_before_search(problem, quote, resolution)) {
    return without_answer(*status);
  }
  const double floor = certain_value(problem).price;
  Attempts attempts(problem, price);
  ImpliedVol answer = without_answer(Status::below_lower_bound);
  if (rises_with_vol(problem)) {
    if (const auto status = status_from_bounds(problem, quote, floor, resolution)) {
      return without_answer(*status);
    }
    const double accuracy = std::min(resolution, 1e-3 * (quote - floor));
    const Guess guess = first_guess(problem, quote - floor);
    answer = search_rising(std::ref(attempts), quote, floor, accuracy, guess);
  } else if (quote >= 0) {
    const auto gap = [&](double vol) { return attempts(vol) - quote; };
    answer = search_everywhere(gap, floor - quote, resolution);
  }
  attempts.rethrow_if_all_refused();
  return answer;
}

}  // namespace exdiv::detail
