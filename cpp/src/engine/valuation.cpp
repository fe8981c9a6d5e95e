#include "engine/valuation.hpp"

#include "engine/carry.hpp"
#include "engine/formula.hpp"
#include "engine/integral.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail {
namespace {

// It is the plain option, less a knock-out on the payoff less the rebate.
bool is_european_knock_in(const Problem& problem) {
  return problem.exercise == Exercise::european && !claim_of(problem).exercisable() &&
         deviation_of(problem) > 1e-5;
}

Problem without_barrier(Problem problem) {
  problem.barrier.reset();
  return problem;
}

Local difference(const Local& a, const Local& b) {
  return {a.price - b.price, a.delta - b.delta, a.gamma - b.gamma, a.theta - b.theta};
}

}  // namespace

Local at_least_the_payoff(const Problem& problem, Local held) {
  const bool may_exercise = problem.exercise_today && claim_of(problem).exercisable();
  const double payoff = may_exercise ? problem.payoff(problem.spot) : 0;
  if (payoff > 0 && payoff > held.price) return {payoff, problem.sign(), 0, 0};
  held.price = std::max(held.price, 0.0);
  return held;
}

void Valuation::expect(const std::vector<double>& strikes) {
  general_.expect(strikes);
  if (!plain_) plain_ = std::make_unique<Valuation>();
  plain_->general_.expect(strikes);
}

Estimate Valuation::refine(const Problem& problem, double tolerance) {
  tolerance_ = tolerance;
  Estimate estimate;
  is_difference_ = is_european_knock_in(problem);
  if (is_difference_) {
    if (!plain_) plain_ = std::make_unique<Valuation>();
    const Estimate plain = plain_->refine(without_barrier(problem), tolerance / 2);
    const Claim untouched{Claim::Type::knock_out, 0, problem.barrier->rebate};
    const Estimate out = refine_claim(problem, untouched, tolerance / 2);
    estimate = {difference(plain.local, out.local), plain.error + out.error};
    estimate.speed = plain.speed - out.speed;
  } else {
    estimate = refine_claim(problem, claim_of(problem), tolerance);
  }
  estimate.local = at_least_the_payoff(problem, estimate.local);
  return estimate;
}

Local Valuation::repeat(const Problem& nearby) {
  Local local = repeat_claim(nearby);
  if (is_difference_) {
    local = difference(plain_->repeat(without_barrier(nearby)), local);
  }
  return at_least_the_payoff(nearby, local);
}

std::optional<Estimate> Valuation::magnified(const Problem& problem) {
  constexpr int levels = 4;  // Each has half as many nodes and steps again.
  if (is_difference_ || route_ < Route::grid) return std::nullopt;
  return route_ == Route::grid ? grid_.finer(problem, levels) : general_.finer(problem, levels);
}

bool Valuation::is_smooth(const Problem& problem) const {
  // Early exercise sets in as a rate passes zero, or a yield below that, and rho jumps there.
  const bool plain_put =
      problem.kind == Kind::put && exercises_at_any_time(problem) && problem.yield.lowest() >= 0;
  const bool clear_of_zero = problem.rate.lowest() > 1e-3 || plain_put;
  return route_ == Route::integral || (route_ == Route::grid && !problem.barrier && clear_of_zero);
}

Estimate Valuation::refine_claim(const Problem& problem, const Claim& claim, double tolerance) {
  if (formula::suits(problem)) {
    route_ = Route::formula;
    const Local local = black(problem);
    return {local, 0, false, formula::speed(problem, local)};
  }
  if (const auto solution = integral::solve(problem, tolerance)) {
    route_ = Route::integral;
    iterations_ = solution->iterations;
    return {solution->local};
  }
  route_ = Route::grid;
  const auto on_grid = grid_.refine(problem, claim, tolerance);
  const bool many_dates = problem.events.size() > general::many_dates;  // It could do no better.
  if (on_grid && (on_grid->error <= tolerance * problem.scale() || many_dates)) return *on_grid;
  const Estimate estimate = general_.refine(problem, claim, tolerance);
  if (on_grid && on_grid->error <= estimate.error) return *on_grid;
  route_ = Route::general;
  return estimate;
}

Local Valuation::repeat_claim(const Problem& nearby) {
  if (route_ == Route::grid) return grid_.repeat(nearby);
  if (route_ == Route::general) return general_.repeat(nearby);
  if (route_ == Route::integral) {
    if (const auto solution = integral::repeat(nearby, iterations_)) return solution->local;
  }
  return Valuation().refine(nearby, tolerance_).local;
}

}  // namespace exdiv::detail
