#include "exdiv/auto.hpp"

#include "binding.hpp"

namespace exdiv::bindings {
namespace {

const Topic topic("auto", [](py::module_& module) {
  bind_method<Auto>(module, "Auto", detail::feature::all).def(py::init<double>());
});

}  // namespace
}  // namespace exdiv::bindings
