#include "engine/grid/solver.hpp"

#include <memory>
#include <utility>

#include "engine/grid/kinks.hpp"
#include "model/dividends.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail::grid {
namespace {

using kernels::Line;
using kernels::Obstacle;

constexpr int most_nodes = 1 << 16;

int node_count(const Span& span, const Resolution& resolution) {
  const double wanted = (span.high - span.low) / span.deviation * resolution.nodes + 1;
  return 8 * static_cast<int>(std::clamp(std::ceil(wanted / 8), 2.0, most_nodes / 8.0));
}

// Nodes each way that the Gaussian needs: its tail is then below 1e-8, also when tilted by e^{x/2}.
int gaussian_reach(double deviation, double step) {
  return static_cast<int>(std::ceil((5.7 + 0.5 * deviation) * deviation / step));
}

// Fills `d` with (constant + slope × S) / √S.
void fill_linear(const Line& line, bool call, double constant, double slope, double* d) {
  const double down = call ? slope : constant, up = call ? constant : slope;
  for (int i = 0; i < line.count; ++i) d[i] = down * line.down[i] + up * line.up[i];
}

struct Derivatives {
  double value, first, second;
};

// The quintic through six values at 0, 1, …, 5, in Newton's form.
Derivatives quintic(const double* values, double at) {
  double differences[6];
  std::copy_n(values, 6, differences);
  for (int order = 1; order < 6; ++order) {
    for (int i = 5; i >= order; --i) {
      differences[i] = (differences[i] - differences[i - 1]) * (1.0 / order);
    }
  }
  Derivatives p{differences[5], 0, 0};
  for (int i = 4; i >= 0; --i) {
    const double t = at - i;
    p = {p.value * t + differences[i], p.first * t + p.value, p.second * t + 2 * p.first};
  }
  return p;
}

}  // namespace

// From one event back to the one before, in units of the strike.
struct Solver::Interval {
  std::size_t index;
  bool call, american, exercise_at_end;
  double end, duration, retained, cash;
  double spot, vol, rate, yield;

  Interval(const Problem& problem, std::size_t i)
      : index(i),
        call(problem.kind == Kind::call),
        american(problem.exercise == Exercise::american),
        exercise_at_end(problem.events[i].exercise),
        end(problem.events[i].time),
        duration(end - problem.start_of(i)),
        retained(problem.events[i].retained),
        cash(problem.events[i].cash / problem.strike),
        spot(problem.spot / problem.strike),
        vol(problem.vol.after(0)),
        rate(problem.rate.after(0)),
        yield(problem.yield.after(0)) {}

  double sign() const { return call ? 1 : -1; }
  double x_of(double share) const { return -sign() * std::log(share); }
  double spot_forward() const { return spot * std::exp((rate - yield) * duration); }
  double a() const { return call ? yield : rate; }
  double b() const { return call ? rate : yield; }

  // Exercise pays where the obstacle rises: a e^{−x/2} > b e^{x/2}, with x < 0.
  Obstacle obstacle() const {
    if (!american || (a() <= 0 && a() <= b())) return Obstacle::none;
    // With b < 0 a put on a dear share gains more by waiting less for a dividend.
    const bool bounded = a() < 0 || (b() < 0 && !call && cash > 0);
    return bounded ? Obstacle::between : Obstacle::left;
  }
};

void Solver::prepare(const Problem& problem, double reach) {
  lay_out(problem, reach, spans_);
  steps_.resize(2 * spans_.size());
}

void Solver::allocate(const Resolution& resolution) {
  std::size_t count = 0;
  for (const Span& span : spans_)
    count = std::max<std::size_t>(count, node_count(span, resolution));
  const std::size_t padded = count + 2 * kernels::line_margin;
  const std::size_t needed = (6 + kernels::march_arrays + 1) * padded;
  if (memory_.size() < needed + 8) memory_.resize(needed + 8);
  void* start = memory_.data();
  std::size_t space = memory_.size() * sizeof(double);
  auto* next = static_cast<double*>(std::align(64, needed * sizeof(double), start, space));
  for (Line* line : {&line_, &later_}) {
    line->values = next + kernels::line_margin;
    line->down = next + padded;
    line->up = next + 2 * padded;
    next += 3 * padded;
  }
  scratch_ = next;
}

// Puts a node on x = `anchor`, unless that is NaN.
void Solver::place_line(const Interval& interval, const Resolution& resolution, double anchor) {
  const Span& span = spans_[interval.index];
  line_.count = node_count(span, resolution);
  line_.step = (span.high - span.low) / (line_.count - 1);
  line_.origin = interval.call ? -span.high : span.low;
  if (!std::isnan(anchor)) {
    line_.origin = anchor - std::round((anchor - line_.origin) / line_.step) * line_.step;
  }
  EXDIV_KERNEL(fill_roots)(line_);
}

// The strike goes on a node. Then the kink's correction is positive, and exercise does not undo it.
void Solver::start_at_expiry(const Interval& interval, const Resolution& resolution) {
  const bool before_dividend = interval.call && interval.exercise_at_end;
  const double retained = before_dividend ? 1 : interval.retained;
  const double cash = before_dividend ? 0 : interval.cash, sign = interval.sign();
  place_line(interval, resolution, interval.x_of((1 + cash) / retained));
  std::fill_n(line_.values, line_.count, 0.0);
  fill_linear(line_, interval.call, -sign * (1 + cash), sign * retained, scratch_);
  add_positive_part(line_, scratch_, 1);
  if (!interval.call) add_ruin(interval, -1);
}

// The values so far follow the share below zero, where in truth it stops.
void Solver::add_ruin(const Interval& interval, double slope_at_zero) {
  const double lowest_root = interval.call ? line_.down[line_.count - 1] : line_.up[0];
  if (lowest_root * lowest_root * interval.retained >= interval.cash) return;
  fill_linear(line_, interval.call, interval.cash, -interval.retained, scratch_);
  add_positive_part(line_, scratch_, slope_at_zero);
}

// Returns the x beyond which the holder exercises at the event, or NaN.
double Solver::start_at_event(const Interval& interval, const Interval& later) {
  const bool call = interval.call;
  const int last = later_.count - 1, bottom = call ? last : 0, top = last - bottom;
  const int inward = call ? 1 : -1;  // from the top
  const double* root = call ? later_.down : later_.up;
  const auto forward = [&](int i) { return root[i] * root[i]; };
  const auto value = [&](int i) { return root[i] * later_.values[i]; };

  kernels::Jump jump{call, interval.retained, interval.cash, 0, 0, 0, 0};
  jump.growth = std::exp((later.rate - later.yield) * later.duration);
  jump.discount = std::exp(-later.rate * later.duration);
  jump.slope_below = (value(bottom) - ruined_value_ / jump.discount) / forward(bottom);
  jump.slope_above = (value(top) - value(top + inward)) / (forward(top) - forward(top + inward));
  const double twice_cosh = (root[0] + root[2]) / root[1];
  double* v = later_.values;
  for (int j = 0; j < 3; ++j) {
    v[-1 - j] = twice_cosh * v[-j] - v[1 - j];
    v[last + 1 + j] = twice_cosh * v[last + j] - v[last + j - 1];
  }
  EXDIV_KERNEL(resample)(later_, jump, line_);
  add_ruin(interval, jump.slope_below * jump.growth * jump.discount);

  // A call is exercised before the dividend and a put after it, which an American put already was.
  if (!interval.exercise_at_end || (!call && interval.american)) return NAN;
  if (call) {
    fill_linear(line_, call, -1, 1, scratch_);
  } else {
    for (int i = 0; i < line_.count; ++i) {
      const double paid =
          std::max(interval.retained * line_.up[i] - interval.cash * line_.down[i], 0.0);
      scratch_[i] = line_.down[i] - paid;
    }
  }
  for (int i = 0; i < line_.count; ++i) scratch_[i] -= line_.values[i];
  return add_positive_part(line_, scratch_, 1);
}

void Solver::diffuse_freely(const Interval& interval, double duration, int steps) {
  const double deviation = interval.vol * std::sqrt(duration);
  const int reach = gaussian_reach(deviation, line_.step);
  if (deviation < line_.step || 3 * reach > (kernels::march_arrays - 1) * line_.count) {
    const kernels::March plan{
        interval.vol * interval.vol, 0, 0, 0, duration, steps, Obstacle::none};
    EXDIV_KERNEL(march)(line_, plan, scratch_, checkpoint);
    return;
  }
  int first = 0, end = line_.count;
  if (interval.index == 0 && duration == interval.duration) {  // Only the spot is still to be read.
    const int spot = static_cast<int>(spot_position(interval));
    first = std::clamp(spot - 2, 0, line_.count - 6) / 8 * 8;
    end = std::min(first + 16, end);
  }
  EXDIV_KERNEL(convolve)(line_, deviation * deviation, reach, first, end, scratch_);
}

// Before a dividend a put is held for a while at every price, and then exercise sets in at once
// over a wide range. The steps start afresh there, and the quiet time before it needs none.
void Solver::diffuse(const Interval& interval, const Resolution& resolution, bool same_steps) {
  const Obstacle obstacle = interval.obstacle();
  const double a = interval.a(), b = interval.b(), duration = interval.duration;
  double quiet = duration;
  bool quiet_everywhere = true;
  if (obstacle != Obstacle::none) {
    // A share worth less than the dividend is an exception: a put on it is exercised early on.
    int first = 0;
    if (!interval.call && interval.cash > 0) {
      const double ruin = (std::log(interval.cash / interval.retained) - line_.origin) / line_.step;
      first = static_cast<int>(std::clamp(ruin + 3, 0.0, line_.count - 1.0));
    }
    quiet = EXDIV_KERNEL(time_to_contact)(line_, first, a, b);
    const double faster = std::max({a, b, 0.0});  // the obstacle's rise compounds
    if (faster > 0 && std::isfinite(quiet)) quiet = std::log1p(faster * quiet) / faster;
    quiet = quiet < 1e-3 * duration ? 0 : std::min(quiet, duration);
    quiet_everywhere = first == 0;
  }

  int* steps = &steps_[2 * interval.index];
  if (!same_steps) {
    for (const double part : {quiet, duration - quiet}) {
      const double share = std::pow(part / interval.end, 0.3);
      *steps++ = static_cast<int>(std::ceil(resolution.steps * std::max(share, 0.25)));
    }
    steps -= 2;
  }
  contacts_ = {};
  kernels::March plan{interval.vol * interval.vol, a, b, 0, quiet, steps[0], obstacle};
  if (quiet > 0 && quiet_everywhere) {
    diffuse_freely(interval, quiet, steps[0]);
  } else if (quiet > 0) {
    contacts_ = EXDIV_KERNEL(march)(line_, plan, scratch_, checkpoint);
  }
  if (quiet < duration) {
    plan = {plan.variance_rate, a, b, quiet, duration, steps[1], obstacle};
    contacts_ = EXDIV_KERNEL(march)(line_, plan, scratch_, checkpoint);
  }
}

double Solver::spot_position(const Interval& interval) const {
  return (interval.x_of(interval.spot_forward()) - line_.origin) / line_.step;
}

// Interpolates among held nodes and the ghost beside them, so never across the jump in gamma.
Local Solver::read_spot(const Problem& problem, const Interval& interval) {
  const double sign = interval.sign(), time = interval.duration;
  const double forward = interval.spot_forward(), position = spot_position(interval);
  const Local exercised{problem.payoff(problem.spot), sign, 0, 0};

  int first = static_cast<int>(std::floor(position)) - 2;
  const auto use_ghost = [&](const kernels::Contact& contact, int inward) {
    const int node = contact.node + inward;
    line_.values[node] += contact.ghost;
    first = inward < 0 ? std::max(first, node) : std::min(first, node - 5);
  };
  const kernels::Contact &left = contacts_.left, &right = contacts_.right;
  if (right.node >= 0) {
    if (position > right.node - right.gap) {
      use_ghost(right, -1);
    } else if (left.node >= 0 && position < left.node + left.gap) {
      use_ghost(left, 1);
    } else if (exercised.price > 0) {
      return exercised;
    }
  }
  first = std::clamp(first, 0, line_.count - 6);
  const Derivatives v = quintic(line_.values + first, position - first);

  const double unit = problem.strike * std::exp(-interval.rate * time) * std::sqrt(forward);
  const double slope = -sign * v.first / line_.step, bend = v.second / (line_.step * line_.step);
  Local held{std::max(unit * v.value, 0.0), unit * (slope + 0.5 * v.value) / problem.spot,
             unit * (bend - 0.25 * v.value) / (problem.spot * problem.spot), 0};
  if (problem.exercise_today && exercised.price > held.price) return exercised;
  held.theta = theta_from_equation(problem, held.price, held.delta, held.gamma);
  return held;
}

Local Solver::solve(const Problem& problem, const Resolution& resolution, bool same_steps) {
  allocate(resolution);
  Interval interval(problem, problem.events.size() - 1);
  start_at_expiry(interval, resolution);
  ruined_value_ = interval.call ? 0 : 1;
  for (;;) {
    diffuse(interval, resolution, same_steps);
    if (interval.index == 0) return read_spot(problem, interval);
    checkpoint();
    const Interval later = std::exchange(interval, Interval(problem, interval.index - 1));
    ruined_value_ *= std::exp(-later.rate * later.duration);
    if (later.american && !later.call) ruined_value_ = std::max(ruined_value_, 1.0);
    std::swap(line_, later_);
    place_line(interval, resolution, NAN);
    const double kink = start_at_event(interval, later);
    // Steps with exercise would undo a negative correction, so the kink goes on a node.
    const bool rises = interval.a() < 0 || interval.a() > interval.b() * std::exp(line_.origin);
    if (!std::isnan(kink) && interval.obstacle() != Obstacle::none && rises) {
      place_line(interval, resolution, kink);
      start_at_event(interval, later);
    }
    if (interval.exercise_at_end && !interval.call) ruined_value_ = std::max(ruined_value_, 1.0);
  }
}

}  // namespace exdiv::detail::grid
