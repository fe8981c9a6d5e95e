#include "exdiv/heat_equation.hpp"

#include "binding.hpp"
#include "pde/heat/traits.hpp"

namespace exdiv::bindings {
namespace {

py::tuple heat_equation_fields(HeatSolution found) {
  py::list intervals;
  for (HeatInterval& interval : found.intervals) {
    intervals.append(py::make_tuple(interval.alpha, to_array(std::move(interval.x)),
                                    to_array(std::move(interval.tau)),
                                    to_array(std::move(interval.u))));
  }
  return py::make_tuple(py::make_tuple(found.price, found.delta, found.gamma, found.theta, found.u,
                                       found.dx, found.spot_node, found.sweeps),
                        intervals);
}

const Topic heat_equation_topic("heat_equation", [](py::module_& module) {
  module.attr("MOST_STEPS") = HeatEquation::most_steps;
  auto bound = bind_method<HeatEquation>(module, "HeatEquation", detail::heat::traits.supports);
  bound.def(py::init([](int steps, double alpha, int scheme, int solver, double omega,
                        double sor_tolerance, double width) {
    return checked(HeatEquation{steps, alpha, static_cast<Scheme>(scheme),
                                static_cast<Solver>(solver), omega, sor_tolerance, width});
  }));
  bind_solve(bound, heat_equation_fields);
});

}  // namespace
}  // namespace exdiv::bindings
