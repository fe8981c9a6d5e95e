#include "exdiv/auto.hpp"

#include "binding.hpp"
#include "engine/appraisal.hpp"
#include "engine/reference.hpp"

namespace exdiv::bindings {
namespace {

// `prices` has the bids, then the mids, then the asks, and the volatilities come likewise.
py::tuple appraise(const Auto& method, const Book& book, const Doubles& prices, bool with_greeks,
                   int threads) {
  const auto rows = static_cast<std::size_t>(prices.size() / 3);
  std::vector<detail::Quote> quotes(rows);
  const double* price = prices.data();
  for (std::size_t i = 0; i < rows; ++i)
    quotes[i] = {price[i], price[rows + i], price[2 * rows + i]};
  const std::vector<detail::Appraisal> results = answered(book, threads, [&](const Execution& run) {
    return detail::appraise(book, quotes, with_greeks, method, run);
  });
  std::vector<ImpliedVol> vols(3 * rows);
  std::vector<Greeks> greeks(rows);
  for (std::size_t i = 0; i < rows; ++i) {
    vols[i] = results[i].bid;
    vols[rows + i] = results[i].mid;
    vols[2 * rows + i] = results[i].ask;
    greeks[i] = results[i].greeks;
  }
  return py::make_tuple(to_arrays(vols), to_array(std::move(greeks)));
}

Doubles sensitivity_table(const Auto& method, const Book& book, int threads) {
  return to_array(answered(book, threads,
                           [&](const Execution& run) { return sensitivities(book, method, run); }));
}

const Topic auto_topic("auto", [](py::module_& module) {
  bind_method<Auto>(module, "Auto", detail::feature::all)
      .def(py::init<double>())
      .def("sensitivities", sensitivity_table)
      .def("appraise", appraise);
  module.def("prices_on_grid", [](const Book& book, double tolerance) {
    return to_array(released(
        0, [&](const Execution& run) { return detail::prices_on_grid(book, tolerance, run); }));
  });
  module.def("prices_on_general_route", [](const Book& book, int level) {
    return to_array(released(0, [&](const Execution& run) {
      return detail::prices_on_general_route(book, level, run);
    }));
  });
});

}  // namespace
}  // namespace exdiv::bindings
