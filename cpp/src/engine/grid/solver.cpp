#include "engine/grid/solver.hpp"

#include <memory>
#include <utility>

#include "engine/grid/readout.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail::grid {
namespace {

using kernels::Line;
using kernels::Obstacle;

constexpr int most_nodes = 1'048'576;

int node_count(const Span& span, const Resolution& resolution) {
  const double wanted = (span.high - span.low) / span.deviation * resolution.nodes + 1;
  return 8 * static_cast<int>(std::clamp(std::ceil(wanted / 8), 2.0, most_nodes / 8.0));
}

// Nodes each way that the Gaussian needs: its tail is then below 1e-8, also when tilted by e^{x/2}.
int gaussian_reach(double deviation, double step) {
  return static_cast<int>(std::ceil((5.7 + 0.5 * deviation) * deviation / step));
}

// `share` is the part's length over the time from today to the interval's end.
int step_count(double share, const Resolution& resolution) {
  return static_cast<int>(std::ceil(resolution.steps * std::max(std::sqrt(share), 1.0 / 3)));
}

// The time before the end of an interval in which nobody exercises.
struct Quiet {
  double duration;
  bool everywhere;  // otherwise a put on a share worth less than the dividend is an exception
};

// A convex value only gains as τ grows, so it stays above the obstacle until that reaches its
// start.
Quiet quiet_time(const Line& line, const Interval& interval) {
  if (interval.obstacle() == Obstacle::none) return {interval.duration, true};
  int first = 0;
  if (!interval.call && interval.cash > 0) {
    const double ruin = (std::log(interval.cash / interval.retained) - line.origin) / line.step;
    first = static_cast<int>(std::clamp(ruin + 3, 0.0, line.count - 1.0));
  }
  const auto [gained, lost] = interval.carry;
  double time = EXDIV_KERNEL(time_to_contact)(line, first, gained, lost);
  const double faster = std::max(gained, lost);  // the obstacle's rise compounds
  if (faster > 0 && std::isfinite(time)) time = std::log1p(faster * time) / faster;
  return {time < 1e-3 * interval.duration ? 0 : std::min(time, interval.duration), first == 0};
}

}  // namespace

void Solver::prepare(const Problem& problem, double reach) {
  lay_out(problem, reach, spans_);
  steps_.resize(spans_.size());
}

double Solver::node_total(const Resolution& resolution) const {
  double total = 0;
  for (const Span& span : spans_) total += node_count(span, resolution);
  return total;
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
  for (Line* line : {&line_, &later_line_}) {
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

void Solver::diffuse_freely(const Interval& interval, double duration, int steps) {
  if (duration == 0) return;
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
    const int spot = static_cast<int>(interval.spot_position(line_));
    first = std::clamp(spot - 2, 0, line_.count - 6) / 8 * 8;
    end = std::min(first + 16, end);
  }
  EXDIV_KERNEL(convolve)(line_, deviation * deviation, reach, first, end, scratch_);
}

// Before a dividend a put is held for a while at every price, and then exercise sets in at once
// over a wide range. The steps start afresh there, and the quiet time before it needs none.
kernels::Contacts Solver::diffuse(const Interval& interval, const Resolution& resolution,
                                  bool same_steps) {
  const Quiet quiet = quiet_time(line_, interval);
  auto& [quiet_steps, steps] = steps_[interval.index];
  if (!same_steps) {
    quiet_steps = step_count(quiet.duration / interval.end, resolution);
    steps = step_count((interval.duration - quiet.duration) / interval.end, resolution);
  }
  kernels::Contacts contacts;
  const auto march = [&](double from, double to, int count) {
    const kernels::March plan{
        interval.vol * interval.vol, interval.carry.gained, interval.carry.lost, from, to, count,
        interval.obstacle()};
    if (from < to) contacts = EXDIV_KERNEL(march)(line_, plan, scratch_, checkpoint);
  };
  if (quiet.everywhere) {
    diffuse_freely(interval, quiet.duration, quiet_steps);
  } else {
    march(0, quiet.duration, quiet_steps);
  }
  march(quiet.duration, interval.duration, steps);
  return contacts;
}

// Steps with exercise would undo a negative correction at a kink. On a node it is positive.
void Solver::cross_event(const Interval& interval, const Later& later,
                         const Resolution& resolution) {
  place_line(interval, resolution, NAN);
  const double kink = start_at_event(line_, interval, later, scratch_);
  if (std::isnan(kink) || interval.obstacle() == Obstacle::none) return;
  const Carry& carry = interval.carry;
  if (carry.gained >= 0 && carry.gained * line_.down[0] <= carry.lost * line_.up[0]) return;
  place_line(interval, resolution, kink);
  start_at_event(line_, interval, later, scratch_);
}

Local Solver::solve(const Problem& problem, const Resolution& resolution, bool same_steps) {
  allocate(resolution);
  Interval interval(problem, problem.events.size() - 1);
  place_line(interval, resolution, strike_position(interval));
  start_at_expiry(line_, interval, scratch_);
  double ruined_value = interval.call ? 0 : 1;
  for (;;) {
    const kernels::Contacts contacts = diffuse(interval, resolution, same_steps);
    if (interval.index == 0) return read_spot(problem, interval, line_, contacts);
    checkpoint();
    const Interval later = std::exchange(interval, Interval(problem, interval.index - 1));
    const double exercised = interval.call ? 0 : 1;
    ruined_value *= std::exp(-later.rate * later.duration);
    if (later.american) ruined_value = std::max(ruined_value, exercised);
    std::swap(line_, later_line_);
    cross_event(interval, {later_line_, later, ruined_value}, resolution);
    if (interval.exercise_at_end) ruined_value = std::max(ruined_value, exercised);
  }
}

}  // namespace exdiv::detail::grid
