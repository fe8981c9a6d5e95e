#include "engine/pricer.hpp"

#include "batch/inversion.hpp"
#include "batch/rows.hpp"
#include "engine/formula.hpp"
#include "engine/general/general.hpp"
#include "engine/integral.hpp"
#include "model/checks.hpp"

namespace exdiv::detail {
namespace {

constexpr double loosest_tolerance = 1e-4;
// A search for the volatility keeps its grid while it stays this close, in relative terms.
constexpr double same_grid = 0.03;

}  // namespace

void Pricer::refine(const Problem& problem, double tolerance) {
  if (formula::suits(problem)) {
    const Greeks exact = formula::greeks(problem);
    route_ = Route::formula;
    estimate_ = {{exact.price, exact.delta, exact.gamma, exact.theta}};
  } else if (const auto estimate = integral::estimate(problem, tolerance)) {
    route_ = Route::integral;
    estimate_ = *estimate;
  } else if (grid::suits(problem)) {
    route_ = Route::grid;
    estimate_ = grid_.refine(problem, tolerance);
  } else {
    route_ = Route::general;
    estimate_ = general::refine(problem, tolerance);
  }
  error_ = estimate_.error / problem.scale();
}

// On the route and at the resolution that `refined` was given, so that the error barely changes.
double Pricer::repeat(const Problem& nearby, const Problem& refined) {
  if (route_ == Route::grid) return grid_.repeat(nearby).price;
  if (route_ == Route::general) {
    return general::solve(nearby, refined, tolerance_, estimate_.level).price;
  }
  if (route_ == Route::integral) {
    if (const auto local = integral::solve(nearby, estimate_.level)) return local->price;
  }
  return Pricer(tolerance_).price(nearby);
}

double Pricer::price(const Problem& problem) {
  refine(problem, tolerance_);
  return estimate_.local.price;
}

Greeks Pricer::greeks(const Problem& problem) {
  refine(problem, tolerance_);
  if (route_ == Route::formula) return formula::greeks(problem);
  const Local& local = estimate_.local;
  const bool exercised = problem.exercise_today && !problem.barrier && local.gamma == 0 &&
                         local.theta == 0 && local.price == problem.payoff(problem.spot);
  if (exercised) return {local.price, local.delta, 0, 0, 0, 0};
  // The integral equation needs a positive rate, and the premium bends sharply at zero.
  Bumps bumps;
  if (route_ == Route::integral && problem.kind == Kind::put) {
    bumps.rate = std::min(bumps.rate, 0.1 * problem.rate.lowest());
  }
  return with_vega_and_rho(
      problem, local, [&](const Problem& bumped) { return repeat(bumped, problem); }, bumps);
}

ImpliedVol Pricer::implied_vol(Problem& problem, double quote) {
  if (problem.has_cash() && tolerance_ < 0.1 * loosest_tolerance && rises_with_vol(problem)) {
    if (const auto vol = corrected_rough_vol(problem, quote)) return {*vol, Status::ok};
  }
  return search(problem, quote);
}

// The rough model's vega is good to about 1%, so a Newton step with it takes a gap of five
// tolerances to a twentieth of one, if the step is too short to feel the curvature.
std::optional<double> Pricer::corrected_rough_vol(Problem& problem, double quote) {
  if (!rough_) rough_ = std::make_unique<Pricer>(loosest_tolerance);
  const ImpliedVol start = rough_->search(problem, quote);
  if (start.status != Status::ok || rough_->route_ != Route::grid) return std::nullopt;
  const auto at = [&](double vol) -> const Problem& {
    problem.vol = vol;
    return problem;
  };
  const double bump = 1e-3 * start.vol;
  const double vega = (rough_->grid_.repeat(at(start.vol + bump)).price -
                       rough_->grid_.repeat(at(start.vol - bump)).price) /
                      (2 * bump);
  double vol = start.vol, gap = quote - price(at(vol));
  for (int i = 0; i < 3 && route_ == Route::grid; ++i) {
    const double step = gap / vega;
    vol += step;
    if (!(std::abs(vol / start.vol - 1) < same_grid) || vol > limit::vol) break;
    if (std::abs(gap) <= 5 * tolerance_ * problem.scale() && std::abs(step) <= bump) return vol;
    gap = quote - grid_.repeat(at(vol)).price;
  }
  return std::nullopt;
}

ImpliedVol Pricer::search(Problem& problem, double quote) {
  const bool scans = !rises_with_vol(problem);
  double anchor_vol = not_a_number, anchor_error = 0;
  const auto price_at = [&](const Problem& trial) {
    const double vol = trial.vol.highest();
    if (std::abs(vol / anchor_vol - 1) < same_grid && route_ != Route::integral) {
      return repeat(trial, anchor_);
    }
    anchor_vol = not_a_number;
    if (scans) {  // Most of a scan is far from the quote, where a rough price will do.
      refine(trial, loosest_tolerance);
      const double doubt = 3 * std::max(loosest_tolerance * trial.scale(), estimate_.error);
      if (std::abs(estimate_.local.price - quote) > doubt) return estimate_.local.price;
    }
    refine(trial, tolerance_);
    anchor_ = trial;
    anchor_vol = vol;
    anchor_error = error_;
    return estimate_.local.price;
  };
  const ImpliedVol answer = invert(problem, quote, 0.05 * tolerance_ * problem.scale(), price_at);
  error_ = answer.status == Status::ok ? anchor_error : 0;
  return answer;
}

}  // namespace exdiv::detail
