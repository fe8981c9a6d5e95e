#include "exdiv/high_order.hpp"

#include "binding.hpp"

namespace exdiv::bindings {
namespace {

py::tuple high_order_fields(HighOrderSolution found) {
  return py::make_tuple(found.price, found.delta, found.gamma, found.theta,
                        to_array(std::move(found.shares)), to_array(std::move(found.values)),
                        to_array(std::move(found.deltas)), to_array(std::move(found.gammas)),
                        found.steps);
}

const Topic high_order_topic("high_order", [](py::module_& module) {
  module.attr("LEAST_NODES") = HighOrder::least_nodes;
  module.attr("MOST_NODES") = HighOrder::most_nodes;
  module.attr("MOST_STEPS") = HighOrder::most_steps;
  auto bound = bind_method<HighOrder>(module, "HighOrder", detail::feature::all);
  bound.def(py::init([](int nodes, int steps, std::optional<double> stretch,
                        std::optional<double> s_max, int far_boundary, bool smoothing) {
    return checked(
        HighOrder{nodes, steps, stretch, s_max, static_cast<FarBoundary>(far_boundary), smoothing});
  }));
  bind_solve(bound, high_order_fields);
});

}  // namespace
}  // namespace exdiv::bindings
