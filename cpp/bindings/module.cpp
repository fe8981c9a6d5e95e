// The extension module: books, the topics, and the supervision of a running call.
#include <chrono>
#include <cstdint>
#include <string>
#include <thread>

#include "batch/refusals.hpp"
#include "binding.hpp"
#include "columns.hpp"
#include "model/checks.hpp"
#include "numerics/cores.hpp"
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
  return py::dict("expiry"_a = limit::expiry, "vol"_a = limit::vol,
                  "brief_vol"_a = limit::brief_vol, "brief"_a = limit::brief,
                  "rate"_a = limit::rate, "money"_a = limit::money,
                  "dividends"_a = limit::dividends, "dates"_a = limit::dates);
}

// At exit, Python before 3.14 ends a daemon thread that asks for the GIL, by unwinding its stack.
// That would abort the process, or free Python objects without the GIL. So the thread sleeps until
// the process ends, as it does from 3.14 on.
void take_gil(PyThreadState* thread) {
  struct Sleeper {
    bool has_gil = false;
    ~Sleeper() {
      while (!has_gil) std::this_thread::sleep_for(std::chrono::hours(1));
    }
  } sleeper;
  PyEval_RestoreThread(thread);
  sleeper.has_gil = true;
}

}  // namespace

Topic::Topic(const char* name, void (*fill)(py::module_&)) { topics().emplace_back(name, fill); }

void supervise(int threads, const std::function<void(const Execution&)>& work) {
  PyThreadState* const thread = PyEval_SaveThread();
  const auto interrupted = [thread] {
    take_gil(thread);
    const bool raised = PyErr_CheckSignals() != 0;
    PyEval_SaveThread();
    return raised;
  };
  std::optional<Shortfall> shortfall;
  std::exception_ptr failure;
  bool stopped = false;
  try {
    work({threads, interrupted, [&](const Shortfall& found) { shortfall = found; }});
  } catch (const Interrupted&) {
    stopped = true;
  } catch (...) {
    failure = std::current_exception();
  }
  take_gil(thread);
  if (stopped) throw py::error_already_set();  // what the signal handler raised
  if (failure) std::rethrow_exception(failure);
  if (!shortfall) return;
  py::module_::import("exdiv._values.accuracy")
      .attr("warn_of_shortfall")(shortfall->rows, shortfall->worst_row, shortfall->worst_error);
}

void raise_refusals(const Book& book) {
  const detail::Refusals* kept = detail::Refusals::of(book);
  if (kept == nullptr || kept->reasons().empty()) return;
  py::module_::import("exdiv._values.errors").attr("refuse_rows")(kept->reasons());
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

std::pair<Option, Market> one_row(const Book& book, std::size_t index) {
  if (index >= book.size()) throw std::invalid_argument("the book has no such row");
  std::pair<Option, Market> row;
  book.read(index, row.first, row.second);
  return row;
}

}  // namespace exdiv::bindings

PYBIND11_MODULE(_core, module) {
  using namespace exdiv;
  pybind11::class_<Book>(module, "Book")
      .def(pybind11::init(&bindings::book_from_columns))
      .def("keep_refusals", &detail::Refusals::keep_for);
  pybind11::register_exception<detail::NothingToSolve>(module, "NothingToSolve", PyExc_ValueError);
  using Table = std::vector<std::vector<double>>;
  pybind11::class_<LocalVol>(module, "LocalVol")
      .def(pybind11::init<const std::vector<double>&, const Table&, const Table&>());
  module.def("limits", &bindings::limits);
  module.def("instruction_set", [] { return detail::name_of(detail::instruction_set()); });
  module.def("usable_cores", [] { return detail::usable_cores(); });
  for (const auto& [name, fill] : bindings::topics()) {
    pybind11::module_ topic = module.def_submodule(name);
    fill(topic);
  }
}
