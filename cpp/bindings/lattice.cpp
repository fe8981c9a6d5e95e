#include "exdiv/lattice.hpp"

#include "binding.hpp"
#include "lattice/traits.hpp"

namespace exdiv::bindings {
namespace {

py::tuple lattice_fields(const LatticeSolution& found) {
  return py::make_tuple(found.price, found.delta, found.gamma, found.theta, found.middle_node_theta,
                        found.steps);
}

const Topic lattice_topic("lattice", [](py::module_& module) {
  using Tolerance = std::optional<double>;
  module.attr("MOST_STEPS") = Lattice::most_steps;

  auto binomial =
      bind_method<Binomial>(module, "Binomial", detail::lattice::binomial_traits.supports);
  binomial.def(py::init([](int steps, bool smoothing, Tolerance tolerance,
                           std::optional<std::pair<double, double>> moves) {
    Binomial method{{steps, smoothing, tolerance}};
    if (moves) method.moves = {moves->first, moves->second};
    return checked(method);
  }));
  bind_solve(binomial, lattice_fields);

  auto trinomial =
      bind_method<Trinomial>(module, "Trinomial", detail::lattice::trinomial_traits.supports);
  trinomial.def(py::init([](int steps, bool smoothing, Tolerance tolerance) {
    return checked(Trinomial{{steps, smoothing, tolerance}});
  }));
  bind_solve(trinomial, lattice_fields);

  module.def("aligned_steps", [](const Book& book, int most) {
    const auto [option, market] = one_row(book);
    return aligned_steps(option, market, most);
  });
});

}  // namespace
}  // namespace exdiv::bindings
