#include "engine/general/general.hpp"

#include "engine/general/reductions.hpp"
#include "engine/general/rollback.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::general {
namespace {

constexpr double level_ratio = 1.5;  // of the nodes, and of the steps
constexpr double most_work = 5e7;    // nodes × steps in one solve: under a second

// Solves one problem at any level, on the stages and grids of its anchor.
class Solver {
 public:
  Solver(const Problem& problem, const Problem& anchor, double tolerance)
      : unit_(problem.spot),
        problem_(in_units_of(unit_, problem)),
        anchor_(in_units_of(unit_, anchor)),
        stages_(plan_stages(anchor_, {anchor_.spot, anchor_.spot}, tolerance)) {}

  Local at(int level) {
    work_ = 0;
    const Local local = value(Layout(anchor_, std::pow(level_ratio, level - 1)));
    return {std::max(local.price, 0.0) * unit_, local.delta, local.gamma / unit_,
            local.theta * unit_};
  }

  /// Of the last solve.
  double work() const { return work_; }

  bool has_free_boundary() const {
    const Dynamics dynamics(problem_);
    return std::any_of(stages_.begin(), stages_.end(), [&](const Stage& stage) {
      return exercises_between_events(problem_, dynamics.at(stage.event, stage.end));
    });
  }

 private:
  Local value(const Layout& layout) {
    if (!problem_.barrier) return value(Claim{}, layout);
    const double rebate = problem_.barrier->rebate;
    if (problem_.barrier->knock == Knock::out)
      return value({Claim::Type::knock_out, rebate}, layout);
    if (problem_.exercise != Exercise::european)
      return value({Claim::Type::waiting, rebate}, layout);
    // A European knock-in is the plain option, less a knock-out on the payoff less the rebate.
    const Local plain = is_lognormal(problem_) ? black(problem_) : value(Claim{}, layout);
    const Local out = value({Claim::Type::knock_out, 0, rebate}, layout);
    return {plain.price - out.price, plain.delta - out.delta, plain.gamma - out.gamma,
            plain.theta - out.theta};
  }

  Local value(const Claim& claim, const Layout& layout) {
    const Outcome outcome = roll_back(problem_, claim, stages_, layout);
    work_ += outcome.work;
    Interpolant today(outcome.today, problem_);
    Local local = today.local(problem_.spot);
    const double payoff = problem_.payoff(problem_.spot);
    const bool may_exercise = problem_.exercise_today && claim.exercisable() && payoff > 0;
    if (may_exercise && (today.exercised() || payoff > local.price))
      return {payoff, problem_.sign()};
    local.theta = theta_from_equation(problem_, local.price, local.delta, local.gamma);
    return local;
  }

  double unit_;
  Problem problem_, anchor_;
  std::vector<Stage> stages_;
  double work_ = 0;
};

// Coarser levels would only be thrown away, unless there are so many dates that few can be
// afforded.
int first_level(const Problem& problem, double tolerance) {
  if (problem.events.size() > 2000) return 0;
  return tolerance > 3e-6 ? 0 : tolerance > 3e-7 ? 1 : 2;
}

// The anchor's grids serve only while the forward stays well inside them.
bool fits(const Problem& problem, const Problem& anchor) {
  const double moved =
      std::log(problem.growth(0, problem.expiry) / anchor.growth(0, anchor.expiry));
  const double variance = anchor.vol.integral_of_square(0, anchor.expiry);
  return moved * moved <= 0.04 * variance &&
         problem.vol.integral_of_square(0, problem.expiry) <= 1.2 * variance;
}

// The error left after the last two changes of price from level to level. One change can be small
// by chance, so the one before must be small too; and changes that shrink slowly add up.
double error_after(double earlier, double change, bool free_boundary) {
  if (!std::isfinite(change)) return INFINITY;
  const double gain = free_boundary ? 2.5 : 5, safety = free_boundary ? 1.5 : 0.8;
  const double ratio = earlier != 0 ? std::clamp(change / earlier, 0.0, 0.8) : 0;
  return std::max(std::abs(change) * std::max(safety, ratio / (1 - ratio)),
                  safety * std::abs(earlier) / gain);
}

}  // namespace

Estimate refine(const Problem& problem, double tolerance) {
  if (const auto exact = closed_form(problem)) return {*exact};
  Solver solver(problem, problem, tolerance);
  const bool free_boundary = solver.has_free_boundary();
  const int first = first_level(problem, tolerance);
  Estimate estimate{solver.at(first), first};
  for (double earlier = 0;;) {
    const Local finer = solver.at(++estimate.level);
    const double change = finer.price - estimate.local.price;
    estimate.local = finer;
    estimate.error = error_after(earlier, change, free_boundary);
    earlier = change;
    const bool met = estimate.level >= first + 2 && estimate.error <= tolerance * problem.scale();
    const bool hopeless = estimate.error < 1e-10 * finer.price && estimate.level >= first + 2;
    if (met || hopeless || solver.work() * level_ratio * level_ratio > most_work) return estimate;
  }
}

Local solve(const Problem& problem, const Problem& anchor, double tolerance, int level) {
  if (const auto exact = closed_form(problem)) return *exact;
  return Solver(problem, fits(problem, anchor) ? anchor : problem, tolerance).at(level);
}

}  // namespace exdiv::detail::general
