#include "engine/grid/start.hpp"

#include "engine/grid/kinks.hpp"

namespace exdiv::detail::grid {
namespace {

using kernels::Line;

// Fills `d` with (constant + slope × S) / √S.
void fill_linear(const Line& line, bool call, double constant, double slope, double* d) {
  const double down = call ? slope : constant, up = call ? constant : slope;
  for (int i = 0; i < line.count; ++i) d[i] = down * line.down[i] + up * line.up[i];
}

// The values so far follow the share below zero, where in truth it stops.
void stop_at_zero(const Line& line, const Interval& interval, double slope_at_zero,
                  double* scratch) {
  const double lowest_root = interval.call ? line.down[line.count - 1] : line.up[0];
  if (lowest_root * lowest_root * interval.retained >= interval.cash) return;
  fill_linear(line, interval.call, interval.cash, -interval.retained, scratch);
  add_positive_part(line, scratch, slope_at_zero);
}

kernels::Jump jump_to(const Later& later, const Interval& interval) {
  const bool call = interval.call;
  const int last = later.line.count - 1, bottom = call ? last : 0, top = last - bottom;
  const int below_top = call ? 1 : last - 1;
  const double* root = call ? later.line.down : later.line.up;
  const auto forward = [&](int i) { return root[i] * root[i]; };
  const auto value = [&](int i) { return root[i] * later.line.values[i]; };
  const double duration = later.interval.duration, discount = std::exp(-interval.rate * duration);
  return {call,
          interval.retained,
          interval.cash,
          std::exp((interval.rate - interval.yield) * duration),
          discount,
          (value(bottom) - later.ruined_value / discount) / forward(bottom),
          (value(top) - value(below_top)) / (forward(top) - forward(below_top))};
}

// A call is exercised just before a dividend, and a put just after it.
void fill_exercise_value(const Line& line, const Interval& interval, double* d) {
  if (interval.call) return fill_linear(line, true, -1, 1, d);
  fill_linear(line, false, 1 + interval.cash, -interval.retained, d);
  for (int i = 0; i < line.count; ++i) d[i] = std::min(d[i], line.down[i]);
}

bool escapes_dividend(const Interval& last) { return last.call && last.exercise_at_end; }

}  // namespace

double strike_position(const Interval& last) {
  return escapes_dividend(last) ? 0 : last.x_of((1 + last.cash) / last.retained);
}

void start_at_expiry(const Line& line, const Interval& last, double* scratch) {
  const double retained = escapes_dividend(last) ? 1 : last.retained;
  const double cash = escapes_dividend(last) ? 0 : last.cash;
  std::fill_n(line.values, line.count, 0.0);
  fill_linear(line, last.call, -last.sign() * (1 + cash), last.sign() * retained, scratch);
  add_positive_part(line, scratch, 1);
  if (!last.call) stop_at_zero(line, last, -1, scratch);
}

double start_at_event(const Line& line, const Interval& interval, const Later& later,
                      double* scratch) {
  const kernels::Jump jump = jump_to(later, interval);
  EXDIV_KERNEL(resample)(later.line, jump, line);
  stop_at_zero(line, interval, jump.slope_below * jump.growth * jump.discount, scratch);
  // The later values of an American put already allow for exercise after the dividend.
  if (!interval.exercise_at_end || (!interval.call && interval.american)) return NAN;
  fill_exercise_value(line, interval, scratch);
  for (int i = 0; i < line.count; ++i) scratch[i] -= line.values[i];
  return add_positive_part(line, scratch, 1);
}

}  // namespace exdiv::detail::grid
