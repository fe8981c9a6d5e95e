// The classical methods through the C++ interface alone. The values are those of
// tests/data/course_tables.json and published.csv.
#include "check.hpp"
#include "exdiv/exdiv.hpp"

namespace {

using namespace exdiv;

const Option mixed_put{Kind::put, 55.55, 7.0 / 12};
const Option down_and_out{Kind::call,         40, 7.0 / 12,
                          Exercise::european, {}, Barrier{Knock::out, 36}};
const Market barrier_market{42, 0.04, 0.28, 0.015};

Market mixed_market(DividendModel model) {
  return {50,
          0.04,
          0.25,
          0.0,
          {cash(2.0 / 12, 0.95), proportional(4.0 / 12, 0.02), cash(6.0 / 12, 0.45)},
          model};
}

void trees() {
  Option american = mixed_put;
  american.exercise = Exercise::american;
  const LatticeSolution found =
      solve(american, mixed_market(DividendModel::escrowed), Binomial{{7}});
  check::near(found.price, 8.256247687162013, 1e-9, "binomial price");
  check::near(found.gamma, 0.03573112154583195, 1e-9, "binomial gamma");
  check::near(price(mixed_put, mixed_market(DividendModel::spot), Binomial{{2000, true}}), 8.098608,
              1e-3, "interpolated dividends");
  check::near(price(down_and_out, barrier_market, Trinomial{{975}}), 4.376002622522887, 1e-9,
              "trinomial");
  check::that(aligned_steps(down_and_out, barrier_market, 60) == std::vector{5, 23, 51},
              "aligned steps");
}

void simulation() {
  const MonteCarlo course{10'000, {}, Generator::lcg};
  const MonteCarloSolution found = solve(mixed_put, mixed_market(DividendModel::spot), course);
  check::near(found.price.value, 8.090655313230384, 1e-9, "controlled price");
  check::near(found.delta.value, -0.7027809303319277, 1e-9, "controlled delta");

  MonteCarlo bridged{17'001, 2};
  bridged.keep_paths = 11;
  const MonteCarloSolution alone = solve(down_and_out, barrier_market, bridged, {1});
  check::near(alone.price.value, 4.3755996519611084, 4 * alone.price.standard_error, "bridge");
  check::that(solve(down_and_out, barrier_market, bridged, {3}).price.value == alone.price.value,
              "threads");
}

// The first put in Table 1 of Longstaff and Schwartz (2001), which has 50 exercise dates.
void regression_on_sobol_paths() {
  const Option put{Kind::put, 40, 1, Exercise::american};
  const MonteCarlo method{8192, 50, Generator::sobol};
  check::near(price(put, Market{36, 0.06, 0.2}, method), 4.478, 3e-3, "regression");
  Market local{36, 0.06};
  local.local_vol = LocalVol({1}, {{30, 50}}, {{0.2, 0.2}});
  check::near(price(put, local, method), 4.478, 3e-3, "a flat local volatility");
}

// The known answers of Random123, by D. E. Shaw Research.
void philox_gives_its_known_answers() {
  using Words = std::array<std::uint32_t, 4>;
  check::that(philox({0, 0, 0, 0}, 0) == Words{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8},
              "zeros");
  check::that(philox({0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}, 0x299f31d0a4093822) ==
                  Words{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1},
              "digits of pi");
}

void every_lane_draws_its_own_normals() {
  constexpr std::uint32_t first = 3, paths = 11, steps = 70;
  std::vector<double> normals(paths * steps);
  philox_normals(7, first, paths, steps, normals.data());
  for (std::uint32_t i = 0; i < paths * steps; ++i) {
    const std::uint32_t path = first + i / steps, step = i % steps;
    const auto words = philox({path / 2, 0, step / 2, 0}, 7);
    const auto uniform = [&](int word) {
      return ((words[2 * (path % 2) + word] >> 1U) + 0.5) * 0x1p-31;
    };
    const double angle = std::acos(-1.0) * (uniform(1) - 0.5);
    const double side = words[2 * (path % 2) + 1] % 2 == 0 ? 1 : -1;
    const double direction = step % 2 == 0 ? side * std::cos(angle) : std::sin(angle);
    check::near(normals[i], std::sqrt(-2 * std::log(uniform(0))) * direction, 2e-6, "a normal");
  }
}

void finite_differences() {
  const HeatEquation sor{256, 4, Scheme::crank_nicolson, Solver::sor};
  check::near(solve(down_and_out, barrier_market, sor).u, 4.442698768277518, 1e-7, "heat equation");
  const Option put{Kind::put, 100, 0.5, Exercise::american};
  const Market market{100, 0.08, 0.4, 0.0, {cash(0.3, 2)}};
  check::near(price(put, market, HighOrder{160, 160}), 10.4606, 1e-4, "stretched grid");

  Option knock_in = put;
  knock_in.barrier = Barrier{Knock::in, 80, 130, 1};
  HighOrder linear{160, 160};
  linear.far_boundary = FarBoundary::linear;
  check::near(price(knock_in, market, linear), price(knock_in, market), 3e-4, "American knock-in");
}

void tridiagonal_systems() {
  const Tridiagonal matrix{{0, -1, -2, -1}, {4, 5, 6, 3}, {-1, -2, -1, 0}};
  const std::vector<double> b{2, 3, 10, 9};  // of x = 1, 2, 3, 4
  std::vector<double> direct = b, iterated(4);
  TridiagonalLU(matrix).solve(direct);
  Sor{1.1, 1e-13}.solve(matrix, b, iterated);
  // Row 1 at a floor of 5 gives x₀ = 7/4, and then 6x₂ − x₃ = 20 and 3x₃ − x₂ = 9.
  const std::vector<double> floor{0, 5, 0, 0}, lifted{1.75, 5, 69.0 / 17, 74.0 / 17};
  std::vector<double> swept = b, projected(4);
  BrennanSchwartz(matrix).solve(swept, floor);
  Sor{1.1, 1e-13}.solve(matrix, b, projected, &floor);
  for (int i = 0; i < 4; ++i) {
    check::near(direct[i], i + 1, 1e-14, "LU");
    check::near(iterated[i], i + 1, 1e-12, "SOR");
    check::near(swept[i], lifted[i], 1e-14, "Brennan-Schwartz");
    check::near(projected[i], lifted[i], 1e-12, "projected SOR");
  }
  check::refuses([] { return TridiagonalLU({{0}, {0}, {0}}); }, "pivot");
  check::refuses([&] { return Sor{}.solve(matrix, {1, 2}, iterated); }, "b has 2 rows");
  check::refuses([&] { return Sor{1, 1e-9, 2}.solve(matrix, b, projected); }, "did not converge");
}

void settings_are_checked() {
  const Market market{100, 0.05, 0.3};
  check::refuses([&] { price(mixed_put, market, Binomial{}); }, "steps");
  check::refuses([&] { price(mixed_put, market, MonteCarlo{-1}); }, "paths");
  check::refuses([&] { price(mixed_put, market, HeatEquation{4, NAN}); }, "alpha");
  check::refuses([&] { price(mixed_put, market, HighOrder{2, 2}); }, "nodes");
  check::refuses([] { return Lcg(0); }, "seed");
}

}  // namespace

int main() {
  return check::run({trees, simulation, regression_on_sobol_paths, philox_gives_its_known_answers,
                     every_lane_draws_its_own_normals, finite_differences, tridiagonal_systems,
                     settings_are_checked});
}
