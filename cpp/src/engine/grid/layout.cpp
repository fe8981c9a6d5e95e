#include "engine/grid/layout.hpp"

namespace exdiv::detail::grid {
namespace {

// A martingale passes e¹⁴ times its start with a chance under 1e-6, whatever the volatility.
constexpr double furthest = 14;

// The share's forward, over the strike, and how far its logarithm may have strayed from it.
struct Cone {
  double centre, up = 0, down = 0;

  void diffuse(double squared_reach) {
    up = std::sqrt(up * up + squared_reach);
    down = std::min(std::sqrt(down * down + squared_reach), furthest);
  }

  // A cash dividend widens the cone, since it takes more, in proportion, from a low price.
  // The highest path makes about 0.7 of its rise before the dividend.
  void pay(double retained, double cash) {
    const double before = centre * retained;
    centre = before - cash;
    if (cash == 0) return;
    const double lowest = before * std::exp(-down) - cash;
    up = std::log((before * std::exp(0.7 * up) - cash) / centre) / 0.7;
    down = lowest > 0 ? -std::log(lowest / centre) : furthest;
  }
};

void reach_from_spot(const Problem& problem, double reach, std::vector<Span>& spans) {
  const double vol = problem.vol.after(0), drift = problem.rate.after(0) - problem.yield.after(0);
  Cone cone{problem.spot / problem.strike};
  for (std::size_t i = 0; i < spans.size(); ++i) {
    const Event& event = problem.events[i];
    const double duration = event.time - problem.start_of(i);
    cone.centre *= std::exp(drift * duration);
    cone.diffuse(reach * reach * vol * vol * duration);
    const double centre = std::log(cone.centre);
    spans[i] = {centre - cone.down, centre + std::min(cone.up, furthest),
                vol * std::sqrt(event.time)};
    if (i + 1 < spans.size()) cone.pay(event.retained, event.cash / problem.strike);
  }
}

// The lowest price, over the strike, near which an American put's value bends in an interval.
double lowest_exercise_bend(const Problem& problem, std::size_t index) {
  const double rate = problem.rate.after(0), yield = problem.yield.after(0);
  const Event& event = problem.events[index];
  double bend = rate * yield > 0 ? std::min(rate / yield, 1.0) : 1;
  if (rate > 0 && event.pays()) {
    // Below the interest on the strike, exercise beats waiting even for a worthless share.
    bend = std::min(bend, rate * (event.time - problem.start_of(index)));
  }
  return bend;
}

// A call is worthless far below the strike. A put is worthless far above it, and linear far below
// every price at which it bends.
void trim_linear_parts(const Problem& problem, double reach, std::vector<Span>& spans) {
  const double vol = problem.vol.after(0);
  const double drift = std::abs(problem.rate.after(0) - problem.yield.after(0));
  double highest_bend = 1, lowest_bend = 1, bend_time = problem.expiry;
  for (std::size_t i = spans.size(); i-- > 0;) {
    const Event& event = problem.events[i];
    const double start = problem.start_of(i), cash = event.cash / problem.strike;
    Span& span = spans[i];
    // However short the time, a bend stays some nodes inside the line.
    const auto spread = [&](double time) {
      return std::max(reach * vol * std::sqrt(time) + (0.5 * vol * vol + drift) * time,
                      1.5 * span.deviation);
    };
    double low = -spread(problem.expiry - start), high = span.high;
    if (problem.kind == Kind::put) {
      highest_bend = (highest_bend + cash) / event.retained;
      if (cash > 0) {
        lowest_bend = cash / event.retained;
        bend_time = event.time;
      }
      if (problem.exercise != Exercise::european) {
        lowest_bend = std::min(lowest_bend, lowest_exercise_bend(problem, i));
      }
      high = std::log(highest_bend) + spread(problem.expiry - start);
      low = std::log(lowest_bend) - spread(bend_time - start);
    }
    // However far the option is from the money, the line keeps a stretch around the spot.
    const double deviation = vol * std::sqrt(event.time);
    const double middle = span.high - reach * deviation, kept = 1.5 * deviation;
    span.low = std::max(span.low, std::min(low, middle - kept));
    span.high = std::min(span.high, std::max(high, middle + kept));
  }
}

// A kink that has had little time to diffuse when it is carried to the next line needs close nodes
// on both. The payoff makes a kink, and so does exercise at an event, an American put's apart.
void resolve_young_kinks(const Problem& problem, std::vector<Span>& spans) {
  const double vol = problem.vol.after(0);
  double kink_time = problem.expiry;
  for (std::size_t i = spans.size(); i-- > 1;) {
    const Event& event = problem.events[i];
    const bool smooth = problem.kind == Kind::put && problem.exercise == Exercise::american;
    if (event.exercise && !smooth) kink_time = event.time;
    const double width = 4.5 * vol * std::sqrt(kink_time - problem.start_of(i));
    for (const std::size_t j : {i - 1, i}) {
      const double finest = vol * std::sqrt(problem.events[j].time) / 8;
      spans[j].deviation = std::min(spans[j].deviation, std::max(width, finest));
    }
  }
}

}  // namespace

double drift_in_deviations(const Problem& problem) {
  return std::abs(problem.rate.after(0) - problem.yield.after(0)) * std::sqrt(problem.expiry) /
         problem.vol.after(0);
}

bool suits(const Problem& problem) {
  if (problem.barrier || problem.model != DividendModel::spot || problem.has_curves()) return false;
  const double vol = problem.vol.after(0), yield = problem.yield.after(0);
  const double drift = problem.rate.after(0) - yield, root_time = std::sqrt(problem.expiry);
  if (vol * root_time > 5 || vol * std::sqrt(problem.events[0].time) < 1e-5) return false;
  if (std::abs(std::log(problem.spot / problem.strike)) > 30) return false;
  // A strong drift confines the premium to a layer beside the boundary.
  const bool american = problem.exercise == Exercise::american;
  if (american && drift_in_deviations(problem) > 6) return false;

  const bool two_regions = american && problem.kind == Kind::put && yield < 0;
  Cone cone{problem.spot};
  for (std::size_t i = 0; i < problem.events.size(); ++i) {
    const Event& event = problem.events[i];
    const double duration = event.time - problem.start_of(i);
    cone.centre *= std::exp(drift * duration);
    if (event.cash > 0.9 * cone.centre * event.retained) return false;
    if (!two_regions) {
      cone.centre = event.ex_dividend(cone.centre);
      continue;
    }
    // Where a dividend can exhaust the share, a second exercise region lies below it.
    cone.diffuse(25 * vol * vol * duration);
    cone.pay(event.retained, event.cash);
    if (event.cash > 0 && cone.down >= furthest && problem.rate.after(0) > 0) return false;
  }
  return true;
}

void lay_out(const Problem& problem, double reach, std::vector<Span>& spans) {
  spans.resize(problem.events.size());
  reach_from_spot(problem, reach, spans);
  resolve_young_kinks(problem, spans);
  trim_linear_parts(problem, reach, spans);
}

}  // namespace exdiv::detail::grid
