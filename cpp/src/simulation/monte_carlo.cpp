#include "exdiv/monte_carlo.hpp"

#include "batch/shortfall.hpp"
#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "simulation/simulator.hpp"
#include "simulation/traits.hpp"

namespace exdiv {
namespace {

using namespace detail;
using simulation::Simulator;

const MethodTraits& checked_traits(const MonteCarlo& method) {
  require_between("paths", method.paths, method.antithetic ? 4 : 2, MonteCarlo::most_paths);
  if (method.antithetic && method.paths % 2 == 1) {
    refuse("paths", "even if they are antithetic", method.paths);
  }
  if (method.steps) require_between("steps", *method.steps, 1, MonteCarlo::most_steps);
  require_between("keep_paths", method.keep_paths, 0, method.paths);
  return simulation::traits;
}

PriceFunction pricer(const MonteCarlo& method, const simulation::Rule* rule = nullptr) {
  return [method, rule](const Problem& problem) {
    return Simulator(problem, method, false, rule).run()[0].value;
  };
}

// Runs simulations, and notes the rows whose steps may bias the price by more than its noise.
class BiasWatch {
 public:
  std::array<SampleMean, 3> run(const Simulator& simulator, const Problem& problem) {
    const std::array<SampleMean, 3> means = simulator.run();
    const bool exercised = problem.exercise_today && means[0].standard_error == 0;
    if (!exercised && simulator.bias() > means[0].standard_error) {
      misses_.note(problem.row, simulator.bias() / problem.scale());
    }
    return means;
  }

  template <class Result>
  Result reported(Result result, const Execution& execution) const {
    misses_.report(execution);
    return result;
  }

 private:
  Misses misses_{1e-6};  // A bias within Auto's own tolerance is not worth a word.
};

// Where a path's payoff can jump, the bumps are as wide as the spot's. The rate's moves the forward
// by as much.
Bumps bumps_for(const Problem& problem, const MonteCarlo& method) {
  if (!simulation::jumps(problem)) return {};
  const double bump = simulation::relative_bump(method);
  return {bump, std::min(bump * problem.vol.highest() / std::sqrt(problem.expiry), 0.02)};
}

}  // namespace

std::vector<double> price(const Book& book, const MonteCarlo& method, const Execution& execution) {
  BiasWatch watch;
  const auto one = [&](const Problem& problem) {
    return watch.run(Simulator(problem, method, false), problem)[0].value;
  };
  return watch.reported(price_rows(book, checked_traits(method), execution, one), execution);
}

std::vector<Greeks> greeks(const Book& book, const MonteCarlo& method, const Execution& execution) {
  BiasWatch watch;
  const auto one = [&](const Problem& problem) {
    const Simulator simulator(problem, method, true);
    const auto [value, delta, gamma] = watch.run(simulator, problem);
    if (problem.exercise_today && value.value > 0 && value.value == problem.payoff(problem.spot)) {
      return Greeks{value.value, delta.value, 0, 0, 0, 0};
    }
    const Local local{value.value, delta.value, gamma.value,
                      theta_from_equation(problem, value.value, delta.value, gamma.value)};
    // The value is stationary in the rule of exercise, so a bump needs no new one.
    return with_vega_and_rho(problem, local, pricer(method, &simulator.rule()),
                             bumps_for(problem, method));
  };
  return watch.reported(greeks_rows(book, checked_traits(method), execution, one), execution);
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const MonteCarlo& method, const Execution& execution) {
  return implied_vol_rows(book, prices, checked_traits(method), execution, pricer(method));
}

MonteCarloSolution solve(const Option& option, const Market& market, const MonteCarlo& method,
                         const Execution& execution) {
  BiasWatch watch;
  const auto one = [&](const Problem& problem) {
    const Simulator simulator(problem, method, true);
    std::vector<double> paths = simulator.paths(method.keep_paths);
    const auto [value, delta, gamma] = watch.run(simulator, problem);
    return MonteCarloSolution{value, delta, gamma, simulator.times(), std::move(paths)};
  };
  return watch.reported(solve_row(option, market, checked_traits(method), execution, one),
                        execution);
}

}  // namespace exdiv
