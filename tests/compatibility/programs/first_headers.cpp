// Uses all that the first headers declared. It stands for a user's program, so it never changes.
#include <exdiv/auto.hpp>
#include <exdiv/book.hpp>
#include <exdiv/exdiv.hpp>
#include <exdiv/exercise_boundary.hpp>
#include <exdiv/heat_equation.hpp>
#include <exdiv/high_order.hpp>
#include <exdiv/lattice.hpp>
#include <exdiv/market.hpp>
#include <exdiv/monte_carlo.hpp>
#include <exdiv/option.hpp>
#include <exdiv/random.hpp>
#include <exdiv/tridiagonal.hpp>
#include <type_traits>

#include "answers.hpp"

namespace {

using namespace exdiv;
using answers::members;
using answers::say;

// Auto may err by 1e-6 of the spot, then as now.
constexpr double engine = 2e-4;

Option put(Exercise exercise = Exercise::european) { return {Kind::put, 95, 0.75, exercise}; }
Market market() { return {100, 0.05, 0.3, 0.01, {proportional(0.25, 0.02)}}; }

// Each aggregate is filled by position and read by name.
void values_keep_their_order() {
  const Barrier b{Knock::in, 80, 120, 2, 12, {0.5}};
  members("Barrier", b.knock, b.lower, b.upper, b.rebate, b.monitoring_count,
          b.monitoring_times.at(0));
  const Option o{Kind::put, 95, 2, Exercise::bermudan, {0.5}, b};
  members("Option", o.kind, o.strike, o.expiry, o.exercise, o.exercise_times.at(0),
          o.barrier.value_or(Barrier{}).lower);
  const Dividend d{1, 2, 3};
  members("Dividend", d.time, d.amount, d.fraction, cash(4, 5).amount, proportional(6, 7).fraction);
  const Market m{1, 2, 3, 4, {d}, DividendModel::escrowed};
  members("Market", m.spot, m.rate.after(0), m.vol.after(0), m.dividend_yield.after(0),
          m.dividends.size(), m.dividend_model);
  const Execution e{3, [] { return true; }, [](const Shortfall&) {}};
  members("Execution", e.threads, e.interrupted(), static_cast<bool>(e.on_shortfall));
  const Tridiagonal t{{1}, {2}, {3}};
  members("Tridiagonal", t.lower.at(0), t.diagonal.at(0), t.upper.at(0));
}

void methods_keep_their_order() {
  members("Auto", Auto{1e-5}.tolerance);
  const Binomial b{{2, true, 3.0}, Binomial::Moves{4, 5}};
  const Binomial::Moves moves = b.moves.value_or(Binomial::Moves{});
  members("Binomial", b.steps, b.smoothing, b.tolerance.value_or(0), moves.up, moves.down);
  const Lattice t = Trinomial{{2, true, 3.0}};
  members("Trinomial", t.steps, t.smoothing, t.tolerance.value_or(0));
  const HeatEquation h{2, 3, Scheme::backward_euler, Solver::sor, 4, 5, 6};
  members("HeatEquation", h.steps, h.alpha, h.scheme, h.solver, h.omega, h.sor_tolerance, h.width);
  const HighOrder g{2, 3, 4.0, 5.0, FarBoundary::linear, false};
  members("HighOrder", g.nodes, g.steps, g.stretch.value_or(0), g.s_max.value_or(0), g.far_boundary,
          g.smoothing);
  for (const int on : {0, 1, 2}) {
    const MonteCarlo m{2, 3, Generator::lcg, 4, on == 0, on == 1, on == 2, 5};
    members("MonteCarlo", m.paths, m.steps.value_or(0), m.generator, m.seed, m.control_variate,
            m.antithetic, m.bridge, m.keep_paths);
  }
  const Sor s{1, 2, 3};
  members("Sor", s.omega, s.tolerance, s.most_sweeps);
}

void results_keep_their_order() {
  const Greeks g{1, 2, 3, 4, 5, 6};
  members("Greeks", g.price, g.delta, g.gamma, g.theta, g.vega, g.rho);
  const ImpliedVol v{1, Status::expired};
  members("ImpliedVol", v.vol, v.status);
  const Shortfall s{1, 2, 3};
  members("Shortfall", s.rows, s.worst_row, s.worst_error);
  const ExerciseBoundary b{{1}, {2}, {3}};
  members("ExerciseBoundary", b.times.at(0), b.prices.at(0), b.far_prices.at(0));
  const LatticeSolution l{1, 2, 3, 4, 5, 6};
  members("LatticeSolution", l.price, l.delta, l.gamma, l.theta, l.middle_node_theta, l.steps);
  const HeatInterval i{1, {2}, {3}, {4}};
  members("HeatInterval", i.alpha, i.x.at(0), i.tau.at(0), i.u.at(0));
  const HeatSolution h{1, 2, 3, 4, 5, 6, 7, 8, {i}};
  members("HeatSolution", h.price, h.delta, h.gamma, h.theta, h.u, h.dx, h.spot_node, h.sweeps,
          h.intervals.size());
  const HighOrderSolution o{1, 2, 3, 4, {5}, {6}, {7}, {8}, 9};
  members("HighOrderSolution", o.price, o.delta, o.gamma, o.theta, o.shares.at(0), o.values.at(0),
          o.deltas.at(0), o.gammas.at(0), o.steps);
  const MonteCarloSolution m{SampleMean{1, 2, 3}, {4, 0, 0}, {5, 0, 0}, {6}, {7}};
  members("MonteCarloSolution", m.price.value, m.price.standard_error, m.price.coefficient,
          m.delta.value, m.gamma.value, m.times.at(0), m.paths.at(0));
}

void enumerators_and_defaults_stand() {
  members("contracts", Kind::call, Kind::put, Exercise::european, Exercise::american,
          Exercise::bermudan, Knock::out, Knock::in);
  members("models", DividendModel::spot, DividendModel::escrowed, DividendModel::vol_corrected);
  members("statuses", Status::ok, Status::below_lower_bound, Status::above_upper_bound,
          Status::not_identifiable, Status::expired, Status::missing);
  members("settings", Scheme::forward_euler, Scheme::backward_euler, Scheme::crank_nicolson,
          Solver::lu, Solver::sor, FarBoundary::asymptote, FarBoundary::linear, Generator::philox,
          Generator::lcg);
  members("limits no tighter", Lattice::most_steps >= 1e6, HeatEquation::most_steps >= 1e7,
          HeatEquation::most_nodes >= 1e6, HeatEquation::most_kept_values >= 5e7,
          HighOrder::least_nodes <= 8, HighOrder::most_nodes >= 1e5, HighOrder::most_steps >= 1e6,
          MonteCarlo::most_paths >= 1e11, MonteCarlo::most_steps >= 1e6,
          MonteCarlo::most_kept_prices >= 5e7);
  members("constants", Lcg::multiplier, Lcg::modulus);
  const Barrier b;
  members("default contract", Option{}.kind, Option{}.exercise, b.knock, b.lower, b.upper, b.rebate,
          b.monitoring_count);
  const Market m;
  members("default market", m.rate.after(0), m.vol.after(0), m.dividend_yield.after(0),
          m.dividend_model, Execution{}.threads);
  const HeatEquation h;
  members("default grids", Auto{}.tolerance, Lattice{}.smoothing, h.scheme, h.solver, h.omega,
          h.sor_tolerance, h.width, HighOrder{}.far_boundary, HighOrder{}.smoothing);
  const MonteCarlo c;
  members("default paths", c.generator, c.seed, c.control_variate, c.antithetic, c.bridge,
          c.keep_paths, Sor{}.omega, Sor{}.tolerance, Sor{}.most_sweeps);
}

void curves() {
  Curve c({0.5, 1}, {0.2, 0.3});
  c.shift(0.1);
  members("Curve", c.after(0.5), c.integral(0.25, 2), c.integral_of_square(0.25, 2), c.lowest(),
          c.highest(), c.is_constant(), c.steps().at(0));
  c = 0.4;
  members("constant Curve", c.after(9), c.is_constant(), c.steps().size(), Curve().highest());
}

template <class Method>
void ask(const std::string& name, const Option& option, const Method& method, double within) {
  const Book book({option}, market());
  const Execution one{1};
  const Greeks g = greeks(option, market(), method);
  say(name,
      {price(option, market(), method), price(book, method, one).at(0), g.price, g.delta, g.gamma,
       implied_vol(option, market(), 7.0, method).vol,
       implied_vol(book, {7.0}, method, one).at(0).vol},
      within);
  say(name + " theta, vega and rho", {g.theta, g.vega, greeks(book, method, one).at(0).rho},
      500 * within);
}

void every_method_answers() {
  const Option american = put(Exercise::american);
  ask("Auto", american, Auto{}, engine);
  ask("Binomial", american, Binomial{{60}}, 1e-6);
  ask("Trinomial", american, Trinomial{{60}}, 1e-6);
  ask("HeatEquation", american, HeatEquation{32, 0.4}, 1e-6);
  ask("HighOrder", put(), HighOrder{60, 60}, 1e-6);
  ask("MonteCarlo", put(), MonteCarlo{2000}, 1e-5);
  say("solutions",
      {solve(american, market(), Binomial{{60}}).middle_node_theta,
       solve(american, market(), Trinomial{{60}}, {}).gamma,
       solve(put(), market(), HeatEquation{32, 0.4}).u,
       solve(put(), market(), HighOrder{60, 60}).delta,
       solve(put(), market(), MonteCarlo{2000}).price.standard_error},
      1e-6);
}

void books_and_contracts() {
  Option knock_out = put(Exercise::american), bermudan = put(Exercise::bermudan);
  knock_out.barrier = Barrier{Knock::out, 80, 130, 1};
  bermudan.exercise_times = {0.2, 0.5};
  Market curved = market();
  curved.rate = Curve({0.5, 1}, {0.03, 0.06});
  curved.dividends = {cash(0.4, 1.5)};
  const Book book({knock_out, bermudan, put(Exercise::american)}, {market(), market(), curved});
  say("a market each", price(book), engine);
  const Book::Reader reader = [&](std::size_t row, Option& option, Market& its_market) {
    book.read(row, option, its_market);
    its_market.dividend_model = DividendModel::escrowed;
  };
  say("a reader", price(Book(book.size(), reader)), engine);
  say("the default method",
      {price(put(), market()), greeks(put(), market()).delta, implied_vol(put(), market(), 7.0).vol,
       greeks(book).at(1).delta},
      engine);
  for (const ImpliedVol& answer : implied_vol(book, {NAN, -1, 1000})) {
    members("no volatility", answer.vol, answer.status);
  }
  say("boundary", exercise_boundary(bermudan, market()).prices, 0.02);
  for (const int steps : aligned_steps(knock_out, market(), 40)) members("aligned", steps);
  try {
    price(put(), Market{-1, 0, 0.3});
  } catch (const std::invalid_argument&) {
    members("refused", std::is_base_of_v<std::runtime_error, Interrupted>);
  }
}

void random_numbers() {
  Lcg lcg(7);
  lcg.skip(1000);
  members("Lcg", lcg.next(), Lcg().uniform(), MarsagliaBray(Lcg(3)).next());
  for (const std::uint32_t word : philox({1, 2, 3, 4}, 5)) members("philox", word);
  std::vector<double> normals(9);
  philox_normals(1, 5, 3, 3, normals.data());
  say("philox_normals", normals, 1e-6);  // They are in single precision.
}

void linear_systems() {
  const Tridiagonal matrix{{0, -1, -1}, {3, 4, 5}, {-1, -2, 0}};
  const std::vector<double> b{1, 2, 3}, floor{2, 0, 0};
  std::vector<double> x = b;
  TridiagonalLU(matrix).solve(x);
  say("TridiagonalLU", x);
  BrennanSchwartz(matrix).solve(x = b, floor);
  say("BrennanSchwartz", x);
  members("sweeps", Sor{}.solve(matrix, b, x));
  Sor{}.solve(matrix, b, x, &floor);
  say("projected Sor", x);
}

}  // namespace

int main(int count, char** arguments) {
  return answers::run(count, arguments,
                      {values_keep_their_order, methods_keep_their_order, results_keep_their_order,
                       enumerators_and_defaults_stand, curves, every_method_answers,
                       books_and_contracts, random_numbers, linear_systems});
}
