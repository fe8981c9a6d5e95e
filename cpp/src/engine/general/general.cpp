#include "engine/general/general.hpp"

#include <tuple>

#include "engine/general/reductions.hpp"
#include "engine/general/rollback.hpp"
#include "model/certainty.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::general {
namespace {

constexpr double level_ratio = 1.5;  // of the nodes, and of the steps
constexpr double most_work = 5e7;    // nodes × steps in one solve: under a second

Problem with_curve_steps(Problem problem) {
  problem.add_curve_steps();
  return problem;
}

// Solves one problem at any level, on the stages and grids of its anchor. The spot is the unit.
class Solver {
 public:
  Solver(const Problem& problem, const Claim& claim, const Problem& anchor, double tolerance)
      : given_(problem),
        unit_(problem.spot),
        problem_(in_units_of(unit_, with_curve_steps(problem))),
        anchor_(&anchor == &problem ? problem_ : in_units_of(unit_, with_curve_steps(anchor))),
        claim_{claim.type, claim.rebate / unit_, claim.charge / unit_},
        stages_(plan_stages(anchor_, {anchor_.spot, anchor_.spot}, tolerance)) {}

  Estimate at(int level) {
    const double fineness = std::pow(level_ratio, level - 1);
    const Outcome outcome = roll_back(problem_, claim_, stages_, Layout(anchor_, fineness));
    work_ = outcome.work;
    Interpolant today(outcome.today, problem_);
    const Local unit = today.local(problem_.spot);
    Local held{unit.price * unit_, unit.delta, unit.gamma / unit_};
    const double payoff = given_.payoff(given_.spot);
    held.theta = theta_from_equation(given_, held.price, held.delta, held.gamma);
    const double speed = today.third_derivative(problem_.spot) / (unit_ * unit_);
    if (outcome.today.held.empty() || payoff == 0) return {held, 0, false, speed};
    const bool exercised = today.exercised() || payoff > held.price;
    Estimate estimate{exercised ? Local{payoff, given_.sign()} : held, 0, false, speed};
    estimate.add(doubt_at_spot(outcome.today, unit, exercised, fineness));
    return estimate;
  }

  /// Of the last solve.
  double work() const { return work_; }
  std::size_t dates() const { return problem_.events.size(); }

  bool has_free_boundary() const {
    return std::any_of(stages_.begin(), stages_.end(),
                       [&](const Stage& stage) { return exercises_during(problem_, stage); });
  }

 private:
  // A coarse grid's boundary is right to a cell, and a finer one's to a smaller share of one.
  Doubt doubt_at_spot(const Slice& today, const Local& value, bool exercised,
                      double fineness) const {
    double cells = INFINITY, width = 0;
    for (std::size_t i = 0; i + 1 < today.held.size(); ++i) {
      if (today.held[i] == today.held[i + 1]) continue;
      const double cell = today.shares[i + 1] - today.shares[i];
      const double distance = std::abs(today.boundary_in(i) - 1) / cell;
      if (distance < cells) std::tie(cells, width) = std::pair(distance, cell);
    }
    const double earned =
        problem_.sign() * (problem_.yield.after(0) - problem_.rate.after(0) * problem_.strike);
    const double deviations = width / (problem_.vol.after(0) * (1 - shift_today(problem_)));
    const Premium premium{value.price - problem_.payoff(1), (value.delta - problem_.sign()) * width,
                          value.gamma * width * width};
    const Doubt doubt = doubt_at(exercised ? -cells : cells, 1 / std::sqrt(fineness),
                                 std::min(earned * deviations * deviations, width), premium);
    return {doubt.error * unit_, doubt.beside_boundary};
  }

  const Problem& given_;
  double unit_;
  Problem problem_, anchor_;
  Claim claim_;
  std::vector<Stage> stages_;
  double work_ = 0;
};

// Coarser levels would only be thrown away, unless there are so many dates that few can be
// afforded.
int first_level(std::size_t dates, double tolerance) {
  if (dates > many_dates) return 0;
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
// A free boundary or a rough smile makes the changes `erratic`.
double error_after(double earlier, double change, bool erratic, bool beside_boundary) {
  if (!std::isfinite(change)) return INFINITY;
  const double gain = beside_boundary ? 1.5 : erratic ? 2 : 4, safety = erratic ? 2.5 : 0.8;
  const double ratio = earlier != 0 ? std::clamp(change / earlier, 0.0, 0.8) : 0;
  return std::max(std::abs(change) * std::max(safety, ratio / (1 - ratio)),
                  safety * std::abs(earlier) / gain);
}

}  // namespace

Estimate Route::refine(const Problem& problem, const Claim& claim, double tolerance) {
  anchor_ = problem;
  claim_ = claim;
  tolerance_ = tolerance;
  work_ = INFINITY;
  if (const auto exact = almost_certain(problem)) return {*exact};
  Solver solver(problem, claim, problem, tolerance);
  const bool erratic = problem.smiles || solver.has_free_boundary();
  const int first = level_ = first_level(solver.dates(), tolerance);
  Estimate estimate = solver.at(first);
  for (double earlier = 0;;) {
    const Estimate finer = solver.at(++level_);
    if (std::isnan(finer.local.price) && deviation_of(problem) < 1e-6) {
      return {certain_value(problem), INFINITY};  // Rounding has swamped the grid.
    }
    const double change = finer.local.price - estimate.local.price;
    estimate = {finer.local, std::max(finer.error, error_after(earlier, change, erratic,
                                                               finer.beside_boundary))};
    estimate.speed = finer.speed;
    estimate.beside_boundary = finer.beside_boundary;
    work_ = solver.work();
    earlier = change;
    const double enough = std::max(tolerance * problem.scale(), 1e-10 * finer.local.price);
    if (level_ >= first + (finer.beside_boundary ? 3 : 2) && estimate.error <= enough)
      return estimate;
    if (solver.work() * level_ratio * level_ratio > most_work) return estimate;
  }
}

Local Route::repeat(const Problem& nearby) const {
  return solve(nearby, claim_, fits(nearby, anchor_) ? anchor_ : nearby, tolerance_, level_);
}

std::optional<Estimate> Route::finer(const Problem& problem, int levels) const {
  if (work_ * std::pow(level_ratio, 2 * levels) > most_work) return std::nullopt;
  // On a first grid that is narrower than this, rounding would swamp a finer third derivative.
  if (problem.vol.integral_of_square(0, problem.events.front().time) < 1e-5) return std::nullopt;
  return Solver(problem, claim_, problem, tolerance_).at(level_ + levels);
}

Local solve(const Problem& problem, const Claim& claim, const Problem& anchor, double tolerance,
            int level) {
  if (const auto exact = almost_certain(problem)) return *exact;
  return Solver(problem, claim, anchor, tolerance).at(level).local;
}

}  // namespace exdiv::detail::general
