#include <cmath>
#include <cstdio>
#include <exdiv/exdiv.hpp>

int main() {
  const exdiv::Market market{100, 0.05, 0.25, 0.0, {exdiv::cash(0.25, 1), exdiv::cash(0.75, 1)}};
  std::vector<exdiv::Option> puts;
  for (const double strike : {90, 95, 100, 105, 110}) {
    puts.push_back({exdiv::Kind::put, strike, 1.0, exdiv::Exercise::american});
  }
  const exdiv::Book book(puts, market);
  const auto greeks = exdiv::greeks(book);
  const auto implied = exdiv::implied_vol(book, exdiv::price(book));

  for (std::size_t i = 0; i < puts.size(); ++i) {
    std::printf("strike %3.0f  price %7.4f  delta %7.4f  vol %.4f\n", puts[i].strike,
                greeks[i].price, greeks[i].delta, implied[i].vol);
    if (!(std::abs(implied[i].vol - 0.25) < 1e-5)) return 1;
  }
}
