// The extension module: books, the topics, and the supervision of a running call.
#include <cstdint>
#include <string>

#include "binding.hpp"
#include "columns.hpp"
#include "model/checks.hpp"
#include "numerics/dispatch.hpp"

namespace exdiv::bindings {
namespace {

std::vector<std::pair<const char*, void (*)(py::module_&)>>& topics() {
  static std::vector<std::pair<const char*, void (*)(py::module_&)>> all;
  return all;
}

py::dict limits() {
  namespace limit = detail::limit;
  using py::literals::operator""_a;
  return py::dict("expiry"_a = limit::expiry, "vol"_a = limit::vol, "rate"_a = limit::rate,
                  "money"_a = limit::money, "dividends"_a = limit::dividends,
                  "dates"_a = limit::dates);
}

}  // namespace

Topic::Topic(const char* name, void (*fill)(py::module_&)) { topics().emplace_back(name, fill); }

Supervisor::Supervisor(int threads) {
  execution_.threads = threads;
  execution_.interrupted = [] {
    const py::gil_scoped_acquire acquire;
    return PyErr_CheckSignals() != 0;
  };
  execution_.on_shortfall = [this](const Shortfall& shortfall) { shortfall_ = shortfall; };
}

void Supervisor::warn_of_shortfall() const {
  if (!shortfall_) return;
  py::module_::import("exdiv._accuracy")
      .attr("warn_of_shortfall")(shortfall_->rows, shortfall_->worst_row, shortfall_->worst_error);
}

py::tuple to_arrays(const std::vector<ImpliedVol>& answers) {
  const auto count = static_cast<py::ssize_t>(answers.size());
  Doubles vols(count);
  py::array_t<std::uint8_t> statuses(count);
  double* vol = vols.mutable_data();
  std::uint8_t* status = statuses.mutable_data();
  for (const ImpliedVol& answer : answers) {
    *vol++ = answer.vol;
    *status++ = static_cast<std::uint8_t>(answer.status);
  }
  return py::make_tuple(vols, statuses);
}

std::pair<Option, Market> first_row(const Book& book) {
  if (book.size() == 0) throw std::invalid_argument("the book is empty");
  std::pair<Option, Market> row;
  book.read(0, row.first, row.second);
  return row;
}

}  // namespace exdiv::bindings

PYBIND11_MODULE(_core, module) {
  using namespace exdiv;
  pybind11::class_<Book>(module, "Book").def(pybind11::init(&bindings::book_from_columns));
  module.def("limits", &bindings::limits);
  module.def("instruction_set", [] { return detail::name_of(detail::instruction_set()); });
  for (const auto& [name, fill] : bindings::topics()) {
    pybind11::module_ topic = module.def_submodule(name);
    fill(topic);
  }
}
