#include "binding.hpp"
#include "exdiv/exercise_boundary.hpp"

namespace exdiv::bindings {
namespace {

const Topic boundary_topic("boundary", [](py::module_& module) {
  module.def("trace", [](const Book& book) {
    const std::pair<Option, Market> row = one_row(book);
    const ExerciseBoundary boundary = released(
        1, [&](const Execution& run) { return exercise_boundary(row.first, row.second, run); });
    return py::make_tuple(to_array(boundary.times), to_array(boundary.prices),
                          to_array(boundary.far_prices));
  });
});

}  // namespace
}  // namespace exdiv::bindings
