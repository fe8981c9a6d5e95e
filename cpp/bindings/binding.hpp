// What the files of the extension module share.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <functional>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

#include "exdiv/book.hpp"
#include "model/features.hpp"

namespace exdiv::bindings {

namespace py = pybind11;

using Doubles = py::array_t<double, py::array::c_style | py::array::forcecast>;

/// A static Topic adds the submodule `exdiv._core.<name>`.
struct Topic {
  Topic(const char* name, void (*fill)(py::module_&));
};

/// Calls `work(execution)` without the GIL. Python's signal handlers can stop it, and a shortfall
/// becomes a warning.
void supervise(int threads, const std::function<void(const Execution&)>& work);

/// The same, returning what `work` does.
template <class Work>
auto released(int threads, const Work& work) {
  std::optional<decltype(work(Execution{}))> result;
  supervise(threads, [&](const Execution& execution) { result.emplace(work(execution)); });
  return *std::move(result);
}

/// Raises one error with the reason for each row that the book's last question refused, if any.
void raise_refusals(const Book& book);

/// As `released`, for a question on a whole book.
template <class Work>
auto answered(const Book& book, int threads, const Work& work) {
  auto result = released(threads, work);
  raise_refusals(book);
  return result;
}

/// An array that takes over the memory of `values`, whose elements are one or more doubles.
template <class Element>
Doubles to_array(std::vector<Element> values) {
  using Vector = std::vector<Element>;
  auto owned = std::make_unique<Vector>(std::move(values));
  const Vector& vector = *owned;
  const py::capsule owner(owned.get(), [](void* held) { delete static_cast<Vector*>(held); });
  static_cast<void>(owned.release());  // NOLINT(bugprone-unused-return-value): the capsule has it
  const auto count = static_cast<py::ssize_t>(vector.size() * sizeof(Element) / sizeof(double));
  return Doubles(count, reinterpret_cast<const double*>(vector.data()), owner);
}

/// The volatilities and the codes of their statuses.
py::tuple to_arrays(const std::vector<ImpliedVol>& answers);

/// The option and the market of one row of a book.
std::pair<Option, Market> one_row(const Book& book, std::size_t index = 0);

/// Binds a method with its three questions, and `features()`: the names of what it supports.
template <class Method>
py::class_<Method> bind_method(py::module_& module, const char* name, detail::Features supports) {
  py::class_<Method> bound(module, name);
  bound.def_static("features", [supports] { return detail::feature_names(supports); });
  bound.def("price", [](const Method& method, const Book& book, int threads) {
    return to_array(
        answered(book, threads, [&](const Execution& run) { return price(book, method, run); }));
  });
  bound.def("greeks", [](const Method& method, const Book& book, int threads) {
    return to_array(
        answered(book, threads, [&](const Execution& run) { return greeks(book, method, run); }));
  });
  bound.def("implied_vol",
            [](const Method& method, const Book& book, const Doubles& prices, int threads) {
              const std::vector<double> quotes(prices.data(), prices.data() + prices.size());
              return to_arrays(answered(book, threads, [&](const Execution& run) {
                return implied_vol(book, quotes, method, run);
              }));
            });
  return bound;
}

/// Binds `solve` for one row of a book. `fields(solution)` gives the tuple that Python unpacks.
template <class Method, class Fields>
void bind_solve(py::class_<Method>& bound, Fields fields) {
  const auto solve_row = [fields](const Method& method, const Book& book, std::size_t index,
                                  int threads) {
    const std::pair<Option, Market> row = one_row(book, index);
    return fields(released(
        threads, [&](const Execution& run) { return solve(row.first, row.second, method, run); }));
  };
  bound.def("solve", solve_row, py::arg("book"), py::arg("row") = 0, py::arg("threads") = 0);
}

/// The method, once an empty book has shown that the core accepts its settings.
template <class Method>
Method checked(const Method& method) {
  price(Book(std::vector<Option>{}, Market{}), method);
  return method;
}

}  // namespace exdiv::bindings
