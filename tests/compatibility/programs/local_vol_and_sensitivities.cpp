// Uses what the headers gained with local volatility. Once it has answers, it never changes.
#include <exdiv/exdiv.hpp>

#include "answers.hpp"

namespace {

using namespace exdiv;
using answers::members;
using answers::say;

Option put(Exercise exercise = Exercise::european) { return {Kind::put, 95, 0.75, exercise}; }
Market market() { return {100, 0.05, 0.3, 0.01, {cash(0.25, 1.5)}}; }

void local_volatility() {
  const LocalVol vol({0.5, 1}, {{60, 100, 160}}, {{0.4, 0.3, 0.25}, {0.36, 0.29, 0.26}});
  members("LocalVol", vol.after(0.2, 100), vol.after(0.5, 30), vol.steps().at(0));
  const Market local{100, 0.05, NAN, 0.01, {cash(0.25, 1.5)}, DividendModel::spot, vol};
  members("Market", local.local_vol.has_value(), Market{}.local_vol.has_value());
  say("prices", price(Book({put(), put(Exercise::american)}, local)), 2e-4);
}

void further_derivatives() {
  const Sensitivities order{{1, 2, 3, 4, 5, 6}, 7, 8, 9, 10, 11};
  members("Sensitivities", order.rho, order.vanna, order.volga, order.charm, order.yield_rho,
          order.dividend_rho);
  const Sensitivities one = sensitivities(put(), market());
  say("of one option", {one.vanna, one.charm, one.dividend_rho}, 2e-3);
  const Sensitivities row = sensitivities(Book({put()}, market()), Auto{}, Execution{1}).at(0);
  say("of a book", {row.volga, row.yield_rho}, 0.1);
}

void simulation() {
  members("sobol", Generator::sobol);
  say("quasi-random", {price(put(), market(), MonteCarlo{4096, {}, Generator::sobol})}, 1e-5);
  // A last digit can tip a path's choice to exercise, so this is good to its standard error.
  say("regression", {price(put(Exercise::american), market(), MonteCarlo{20'000, 8})}, 0.05);
}

}  // namespace

int main(int count, char** arguments) {
  return answers::run(count, arguments, {local_volatility, further_derivatives, simulation});
}
