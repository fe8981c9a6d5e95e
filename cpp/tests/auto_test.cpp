// The default method through the C++ interface alone.
#include <thread>

#include "check.hpp"
#include "exdiv/exdiv.hpp"

namespace {

using namespace exdiv;

Option american(Kind kind, double strike, double expiry) {
  return {kind, strike, expiry, Exercise::american};
}

// One value for each route. The sources are in tests/data/published.csv and edge_cases.csv.
void gives_published_values() {
  check::near(price(american(Kind::call, 100, 1), Market{100, 0.05, 0.25}), 12.3359989303687, 1e-12,
              "formula");
  check::near(price(american(Kind::put, 100, 1), Market{92.7743, 0.04, 0.3, 0.02}), 14.26265, 2e-4,
              "integral equation");
  check::near(price({Kind::call, 100, 1}, Market{100, 0.0, 0.3, 0.0, {cash(0.9, 7)}}), 9.07480013,
              1e-4, "convolution");
  check::near(price(american(Kind::put, 300, 1), Market{200, 0.03, 0.25, 0.0, {cash(0.5, 50)}}),
              144.8752996, 3.6e-4, "time steps");
  check::near(price(american(Kind::put, 100, 1), Market{80, -0.005, 0.2, -0.01}), 21.002074, 1.1e-4,
              "two boundaries");
  check::near(price(american(Kind::call, 90, 1), Market{100, 0.05, 0.0, 0.0, {cash(0.5, 8)}}),
              100 - 90 * std::exp(-0.025), 1e-12, "no volatility");
}

Book chain() {
  std::vector<Option> options;
  options.reserve(30);
  for (int i = 0; i < 30; ++i) {
    options.push_back(american(i % 2 == 0 ? Kind::put : Kind::call, 85.0 + i, 0.1 + 0.2 * (i % 7)));
  }
  return {options, Market{100, 0.04, 0.3, 0.005, {cash(0.35, 1), proportional(0.8, 0.01)}}};
}

void implies_its_own_volatility() {
  for (const ImpliedVol& implied : implied_vol(chain(), price(chain()))) {
    check::that(implied.status == Status::ok, "status");
    check::near(implied.vol, 0.3, 5e-5, "volatility");
  }
}

void threads_change_nothing() {
  const Book book = chain();
  const std::vector<double> alone = price(book, Auto{}, {1});
  std::vector<double> first, second;
  std::thread other([&] { first = price(book, Auto{}, {3}); });
  second = price(book, Auto{}, {2});
  other.join();
  check::that(first == alone && second == alone, "the same bits on any threads");
}

void stops_when_asked() {
  const Book endless(1'000'000, [](std::size_t, Option& option, Market& market) {
    option = american(Kind::put, 100, 1);
    market = {100, 0.05, 0.3, 0.0, {cash(0.5, 1)}};
  });
  bool stopped = false;
  try {
    price(endless, Auto{}, {2, [] { return true; }});
  } catch (const Interrupted&) {
    stopped = true;
  }
  check::that(stopped, "an interruption");
}

// Delta's derivatives, by differences of separate solves.
void gives_sensitivities() {
  const Option put = american(Kind::put, 100, 0.25);
  const auto delta = [](double expiry, double vol) {
    return greeks(american(Kind::put, 100, expiry), Market{88, 0.05, vol}).delta;
  };
  const Sensitivities all = sensitivities(put, Market{88, 0.05, 0.25});
  check::that(all.delta == delta(0.25, 0.25), "the Greeks are those of greeks");
  check::near(all.vanna, (delta(0.25, 0.251) - delta(0.25, 0.249)) / 0.002, 1e-3, "vanna");
  check::near(all.charm, (delta(0.249, 0.25) - delta(0.251, 0.25)) / 0.002, 1e-3, "charm");
}

void checks_its_input() {
  const Option put = american(Kind::put, 100, 1);
  const Market market{100, 0.05, 0.3};
  check::refuses([&] { price(american(Kind::put, -1, 1), market); }, "strike");
  check::refuses([&] { price(american(Kind::put, 1, INFINITY), market); }, "expiry");
  check::refuses([&] { price(put, Market{100, 0.05, -0.3}); }, "vol");
  check::refuses([&] { price(put, Market{100, 0.05, 0.3, 0.0, {proportional(1, 1)}}); },
                 "fraction");
  check::refuses([&] { price(put, market, Auto{1}); }, "tolerance");
  check::refuses([&] { price({Kind::put, 100, 1, Exercise::european, {0.5}}, market); },
                 "bermudan");
  check::refuses([&] { price({Kind::put, 100, 1, Exercise::european, {}, Barrier{}}, market); },
                 "level");
  check::refuses([&] { price(Book({put, put, Option{}}, market)); }, "index 2");
  check::refuses([&] { price(Book({put}, market), Auto{}, {-1}); }, "threads");
  check::refuses([&] { implied_vol(Book({put}, market), {1, 2}); }, "number of prices");
  check::refuses([] { Curve({2, 1}, {0.1, 0.2}); }, "increasing");
  check::that(std::isnan(price(put, Market{NAN, 0.05, 0.3})), "NaN in, NaN out");
}

}  // namespace

int main() {
  return check::run({gives_published_values, implies_its_own_volatility, threads_change_nothing,
                     stops_when_asked, gives_sensitivities, checks_its_input});
}
