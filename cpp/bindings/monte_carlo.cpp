#include "exdiv/monte_carlo.hpp"

#include "binding.hpp"
#include "simulation/traits.hpp"

namespace exdiv::bindings {
namespace {

py::tuple monte_carlo_fields(MonteCarloSolution found) {
  py::list means;
  for (const SampleMean& mean : {found.price, found.delta, found.gamma}) {
    means.append(py::make_tuple(mean.value, mean.standard_error, mean.coefficient));
  }
  return py::make_tuple(means, to_array(std::move(found.times)), to_array(std::move(found.paths)));
}

const Topic monte_carlo_topic("monte_carlo", [](py::module_& module) {
  module.attr("MOST_PATHS") = MonteCarlo::most_paths;
  module.attr("MOST_STEPS") = MonteCarlo::most_steps;
  auto bound = bind_method<MonteCarlo>(module, "MonteCarlo", detail::simulation::traits.supports);
  bound.def(
      py::init([](std::int64_t paths, std::optional<int> steps, int generator, std::uint64_t seed,
                  bool control_variate, bool antithetic, bool bridge, std::int64_t keep_paths) {
        return checked(MonteCarlo{paths, steps, static_cast<Generator>(generator), seed,
                                  control_variate, antithetic, bridge, keep_paths});
      }));
  bind_solve(bound, monte_carlo_fields);
});

}  // namespace
}  // namespace exdiv::bindings
