#include "exdiv/auto.hpp"

#include "binding.hpp"
#include "engine/reference.hpp"

namespace exdiv::bindings {
namespace {

const Topic auto_topic("auto", [](py::module_& module) {
  bind_method<Auto>(module, "Auto", detail::feature::all).def(py::init<double>());
  module.def("reference_prices", [](const Book& book) {
    return to_array(
        released(0, [&](const Execution& run) { return detail::reference_prices(book, run); }));
  });
});

}  // namespace
}  // namespace exdiv::bindings
