#include "exdiv/lattice.hpp"

#include "batch/shortfall.hpp"
#include "lattice/rollback.hpp"
#include "lattice/traits.hpp"
#include "model/checks.hpp"

namespace exdiv {
namespace {

using namespace detail;
using namespace detail::lattice;

// A wide bump in the volatility averages over the ripple from the strike passing the nodes.
constexpr Bumps tree_bumps{1e-2, 1e-4};

// ⌊3σ²Tk² / ln²(S/B)⌋, for the nearer barrier.
double steps_with_level(const Problem& problem, double k) {
  const double distance = std::min(std::log(problem.spot / problem.barrier->lower),
                                   std::log(problem.barrier->upper / problem.spot));
  return std::floor(3 * problem.expiry * std::pow(problem.vol.highest() * k / distance, 2) + 1e-9);
}

MethodTraits checked_traits(const Lattice& method, const MethodTraits& traits) {
  require_between("steps", method.steps, 1, Lattice::most_steps);
  if (method.tolerance && !(*method.tolerance > 0)) {
    refuse("tolerance", "positive", *method.tolerance);
  }
  return traits;
}

MethodTraits traits_of(const Trinomial& method) { return checked_traits(method, trinomial_traits); }

MethodTraits traits_of(const Binomial& method) {
  MethodTraits traits = checked_traits(method, binomial_traits);
  if (!method.moves) return traits;
  const auto [up, down] = *method.moves;
  if (!(down > 0 && down < up && std::isfinite(up))) {
    refuse("down", "positive, and below a finite up", down);
  }
  if (method.tolerance) {
    throw std::invalid_argument("up and down hold for one step count, so give no tolerance");
  }
  traits.needs_vol = false;
  return traits;
}

// `base` is the problem before any bump.
Tree tree_of(const Binomial& method, const Problem& problem, const Problem& /*base*/, int steps) {
  const double vol = problem.vol.highest(), move = vol * std::sqrt(problem.expiry / steps);
  if (!method.moves) return binomial_tree(problem, steps, move, -move);
  if (!std::isnan(vol)) {
    throw std::invalid_argument("up and down take the place of vol; leave out one or the other");
  }
  return binomial_tree(problem, steps, std::log(method.moves->up), std::log(method.moves->down));
}

Tree tree_of(const Trinomial& /*method*/, const Problem& problem, const Problem& base, int steps) {
  if (base.barrier && base.barrier->continuous && steps < steps_with_level(base, 1)) {
    throw std::invalid_argument("the barrier is closer to the spot than one cell; raise steps to " +
                                text(steps_with_level(base, 1)) + ", or use Auto");
  }
  return trinomial_tree(problem, steps, base.vol.highest());
}

template <class Method>
LatticeSolution solve_problem(const Problem& problem, const Method& method) {
  const auto on = [&](int steps) {
    return roll_back(problem, tree_of(method, problem, problem, steps), method.smoothing);
  };
  LatticeSolution solution = on(method.steps);
  for (double last = not_a_number;
       method.tolerance && !(std::abs(solution.price - last) < *method.tolerance);) {
    if (2 * solution.steps > Lattice::most_steps) {
      throw std::invalid_argument("no two values agreed within " + text(Lattice::most_steps) +
                                  " steps; raise the tolerance, or use Auto");
    }
    last = solution.price;
    solution = on(2 * solution.steps);
  }
  return solution;
}

template <class Method>
PriceFunction pricer(const Method& method) {
  return [method](const Problem& problem) { return solve_problem(problem, method).price; };
}

template <class Method>
GreeksFunction differentiator(const Method& method) {
  return [method](const Problem& problem) {
    const LatticeSolution found = solve_problem(problem, method);
    const auto bumped = [&](const Problem& shifted) {
      return roll_back(shifted, tree_of(method, shifted, problem, found.steps), method.smoothing)
          .price;
    };
    return with_vega_and_rho(problem, {found.price, found.delta, found.gamma, found.theta}, bumped,
                             tree_bumps);
  };
}

// About `steps`, but with a level on a continuous barrier, or a barrier on dates between two.
int steps_that_suit(const Problem& problem, double steps) {
  if (problem.barrier) {
    const double offset = problem.barrier->continuous ? 0 : 0.5;
    const double level = std::sqrt(steps * 1e6 / steps_with_level(problem, 1e3));
    const double aligned = steps_with_level(problem, std::round(level - offset) + offset);
    if (aligned > 0.6 * steps && aligned < 1.6 * steps) steps = aligned;
  }
  return static_cast<int>(std::ceil(steps));
}

// The trees that check a price are free of the ripples from the strike and the barrier.
template <class Method>
ErrorFunction checker(const Method& method) {
  if (!traits_of(method).needs_vol) return {};  // Given moves are the model itself.
  return [method](const Problem& problem, double price) {
    const int steps = method.tolerance ? solve_problem(problem, method).steps : method.steps;
    return error_by_resizing(problem, price, 1, 500.0 / steps, [&](double factor) {
      const int resized = steps_that_suit(problem, factor * steps);
      return roll_back(problem, tree_of(method, problem, problem, resized), true).price;
    });
  };
}

template <class Method>
LatticeSolution solve_one(const Option& option, const Market& market, const Method& method,
                          const Execution& execution) {
  return solve_row(
      option, market, traits_of(method), execution,
      [&](const Problem& problem) { return solve_problem(problem, method); }, checker(method));
}

}  // namespace

std::vector<double> price(const Book& book, const Binomial& method, const Execution& execution) {
  return price_rows(book, traits_of(method), execution, pricer(method), checker(method));
}

std::vector<double> price(const Book& book, const Trinomial& method, const Execution& execution) {
  return price_rows(book, traits_of(method), execution, pricer(method), checker(method));
}

std::vector<Greeks> greeks(const Book& book, const Binomial& method, const Execution& execution) {
  return greeks_rows(book, traits_of(method), execution, differentiator(method), checker(method));
}

std::vector<Greeks> greeks(const Book& book, const Trinomial& method, const Execution& execution) {
  return greeks_rows(book, traits_of(method), execution, differentiator(method), checker(method));
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Binomial& method, const Execution& execution) {
  if (method.moves) {
    throw std::invalid_argument("a tree with given up and down has no volatility to imply");
  }
  return implied_vol_rows(book, prices, traits_of(method), execution, pricer(method),
                          checker(method));
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Trinomial& method, const Execution& execution) {
  return implied_vol_rows(book, prices, traits_of(method), execution, pricer(method),
                          checker(method));
}

LatticeSolution solve(const Option& option, const Market& market, const Binomial& method,
                      const Execution& execution) {
  return solve_one(option, market, method, execution);
}

LatticeSolution solve(const Option& option, const Market& market, const Trinomial& method,
                      const Execution& execution) {
  return solve_one(option, market, method, execution);
}

std::vector<int> aligned_steps(const Option& option, const Market& market, int most) {
  require_between("most", most, 1, Lattice::most_steps);
  const Problem problem = single_problem(option, market, trinomial_traits);
  if (!problem.barrier) throw std::invalid_argument("the option has no barrier left to align");
  std::vector<int> counts;
  for (int k = 1; k <= most && steps_with_level(problem, k) <= most; ++k) {
    const int steps = static_cast<int>(steps_with_level(problem, k));
    if (steps >= k && (counts.empty() || steps > counts.back())) counts.push_back(steps);
  }
  return counts;
}

}  // namespace exdiv
