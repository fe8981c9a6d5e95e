// Step j ends at j², so the steps are even in the root of the time, in which an exercise boundary
// is nearly smooth. The first steps grow so fast that rules of high order would have large weights,
// which magnify the kinks that exercise makes. So the order goes 1, 2, 2, 3, 3 and then 4.
#include "engine/grid/time_steps.hpp"

#include "engine/grid/rewind.hpp"

namespace exdiv::detail::grid {
namespace {

using kernels::StepRules;

struct Rule {
  double gamma = 0, weight[StepRules::order] = {};
};

// From the derivative at `now` of Lagrange's polynomial through `now` and the earlier `times`.
constexpr Rule rule_through(double now, const double* times, int order) {
  Rule rule;
  for (int k = 0; k < order; ++k) rule.gamma += 1 / (now - times[k]);
  rule.gamma = 1 / rule.gamma;
  for (int k = 0; k < order; ++k) {
    rule.weight[k] = rule.gamma / (now - times[k]);
    for (int m = 0; m < order; ++m) {
      if (m != k) rule.weight[k] *= (now - times[m]) / (times[k] - times[m]);
    }
  }
  return rule;
}

// The first step takes t² from 0 to 2 in place of 1. The three rules that use its result allow for
// that, so the error of first order goes no further.
constexpr Rule early_rules[] = {
    {1, {1}},
    {4.0 / 3, {8.0 / 3, -5.0 / 3}},
    {25.0 / 8, {13.0 / 8, -5.0 / 8}},
    {32676.0 / 9491, {102384.0 / 47455, -90209.0 / 47455, 7056.0 / 9491}}};

constexpr StepRules build_rules() {
  StepRules rules{};
  for (int j = 1; j <= StepRules::most_steps; ++j) {
    double earlier[StepRules::order] = {};
    for (int k = 0; k < StepRules::order; ++k) earlier[k] = (j - 1.0 - k) * (j - 1.0 - k);
    const Rule rule =
        j <= 4 ? early_rules[j - 1] : rule_through(j * j, earlier, std::min(j - 2, 4));
    rules.time[j - 1] = j * j;
    rules.gamma[j - 1] = rule.gamma;
    for (int k = 0; k < StepRules::order; ++k) rules.weight[k][j - 1] = rule.weight[k];
  }
  return rules;
}

constexpr StepRules rules = build_rules();

// Turns the time from each step's end until `to` into the curve's integral over that time.
void integrate(const Curve& curve, double to, int size, const double* elapsed, double* integrals) {
  Rewind piece(curve, to);
  double passed = 0, before = 0;  // the time and the integral from the piece's end until `to`
  for (int j = 0; j < size; ++j) {
    while (piece.since() > 0 && to - piece.since() < elapsed[j]) {
      before += piece.value() * (to - piece.since() - passed);
      passed = to - piece.since();
      piece.go_to(piece.since());
    }
    integrals[j] = before + piece.value() * (elapsed[j] - passed);
  }
}

}  // namespace

const StepRules& step_rules() { return rules; }

double time_before(const Curve& vol, double time, double variance) {
  const std::vector<double>& steps = vol.steps();
  for (auto step = std::lower_bound(steps.begin(), steps.end(), time);; --step) {
    const double since = step == steps.begin() ? 0 : step[-1];
    const double square = vol.after(since) * vol.after(since);
    if (variance < square * (time - since)) return time - variance / square;
    if (since == 0) return 0;
    variance -= square * (time - since);
    time = since;
  }
}

void accrue(const Problem& problem, double from, double to, int steps, double* interest,
            double* yield) {
  const int size = kernels::whole_eights(steps);
  const double unit = 1 / rules.time[steps - 1];
  double* elapsed = yield;
  for (int j = 0; j < size; ++j) elapsed[j] = (to - from) * std::min(unit * rules.time[j], 1.0);
  if (step_after(problem.vol, from) < to) {
    const double variance = problem.vol.integral_of_square(from, to) * unit;
    double time = to;
    for (int j = 0; j + 1 < steps; ++j) {
      time = time_before(problem.vol, time,
                         variance * (rules.time[j] - (j > 0 ? rules.time[j - 1] : 0)));
      elapsed[j] = to - time;
    }
  }
  const auto fill = [&](const Curve& curve, double* integrals) {
    if (!curve.is_constant()) return integrate(curve, to, size, elapsed, integrals);
    const double value = curve.after(0);
    for (int j = 0; j < size; ++j) integrals[j] = value * elapsed[j];
  };
  fill(problem.rate, interest);
  fill(problem.yield, yield);
}

}  // namespace exdiv::detail::grid
