#include "engine/general/general.hpp"

#include "check.hpp"
#include "engine/general/obstacle.hpp"
#include "exdiv/exdiv.hpp"

namespace {

using namespace exdiv;
using namespace exdiv::detail;
using namespace exdiv::detail::general;

Problem problem_of(const Option& option, const Market& market) {
  Problem problem;
  problem.assign(option, market);
  return problem;
}

// The dividend can carry the share through the barrier, so the data has a jump and a kink.
void rough_data_keeps_fourth_order() {
  const Option option{Kind::put, 100, 1, Exercise::european, {}, Barrier{Knock::out, 85}};
  const Problem problem = problem_of(option, {100, 0.05, 0.3, 0.0, {cash(0.4, 6)}});
  const auto price = [&](int level) {
    return solve(problem, claim_of(problem), problem, 1e-7, level).price;
  };
  const double order = std::log((price(1) - price(3)) / (price(3) - price(5))) / std::log(2.25);
  check::that(order > 3.5, "the order is " + std::to_string(order));
}

// Against projected Gauss-Seidel, on a problem whose held regions lie between exercised ones.
void every_exercise_region_is_found() {
  constexpr std::size_t size = 60;
  StepSystem system;
  system.resize(size);
  system.set_matrix({std::vector<Row>(size, {0, 1, 0}), std::vector<Row>(size, {1, -2, 1})}, 4);
  Slice slice{std::vector<double>(size), std::vector<double>(size, 1), {}, {}};
  for (std::size_t i = 0; i < size; ++i) {
    slice.shares[i] = static_cast<double>(i);
    system.right[i] = 0.8 - 0.6 * std::cos(0.31 * slice.shares[i]);
  }
  system.solve(slice, {std::vector<double>(size, 1), std::vector<double>(size, 0)});

  std::vector<double> expected(size, 1);
  for (int sweep = 0; sweep < 400; ++sweep) {
    for (std::size_t i = 1; i + 1 < size; ++i) {
      expected[i] = std::max((system.right[i] + 4 * (expected[i - 1] + expected[i + 1])) / 9, 1.0);
    }
  }
  for (std::size_t i = 0; i < size; ++i) check::near(slice.values[i], expected[i], 1e-12, "a node");
  check::that(slice.exercise_regions().size() == 4, "four regions");
}

// σ = 20 / S with no drift is Bachelier's model, and the share is five deviations from zero.
void a_local_volatility_is_read_in_money() {
  std::vector<double> shares, values;
  for (int i = 0; i < 100; ++i) {
    shares.push_back(5 * std::exp(0.05 * i));
    values.push_back(20 / shares.back());
  }
  Market market{100};
  market.local_vol = LocalVol({1}, {shares}, {values});
  const Option call{Kind::call, 100, 1};
  check::near(market.local_vol->after(2, 123), 20.0 / 123, 1e-8, "between shares");
  check::near(market.local_vol->after(0, 1), 4, 1e-14, "beyond them");
  check::near(price(call, market), 20 * 0.3989422804014327, 1e-4, "σ √(T / 2π)");
  market.vol = 0.2;
  check::refuses([&] { price(call, market); }, "not both");
  check::refuses([] { LocalVol({1, 2}, {{100}}, {{0.2}}); }, "for each time");
}

void a_long_put_has_the_perpetual_boundary() {
  const Market market{100, 0.2, 0.3};
  const ExerciseBoundary boundary =
      exercise_boundary({Kind::put, 100, 30, Exercise::american}, market);
  check::near(boundary.prices.front(), 100 * 0.4 / (0.4 + 0.09), 0.02, "2 r K / (2 r + σ²)");
  check::refuses([&] { exercise_boundary({Kind::put, 100, 1}, market); }, "European");
}

}  // namespace

int main() {
  return check::run({rough_data_keeps_fourth_order, every_exercise_region_is_found,
                     a_local_volatility_is_read_in_money, a_long_put_has_the_perpetual_boundary});
}
