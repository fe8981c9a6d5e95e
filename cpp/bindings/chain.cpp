// The loops over a chain's quotes that are too slow in NumPy.
#include "binding.hpp"
#include "chain/ladder.hpp"
#include "chain/splines.hpp"

namespace exdiv::bindings {
namespace {

using Indices = py::array_t<py::ssize_t, py::array::c_style | py::array::forcecast>;

detail::SplineBasis basis_on(const Doubles& knots) {
  return detail::SplineBasis({knots.data(), knots.data() + knots.size()});
}

// A row for each place, and a column for each B-spline.
Doubles spline_basis(const Doubles& knots, const Doubles& places, int order) {
  const detail::SplineBasis basis = basis_on(knots);
  Doubles matrix({places.size(), static_cast<py::ssize_t>(basis.size())});
  double* row = matrix.mutable_data();
  std::fill_n(row, matrix.size(), 0.0);
  const double* const end = places.data() + places.size();
  for (const double* place = places.data(); place != end; ++place, row += basis.size()) {
    const detail::SplineWeights found = basis.at(*place, order);
    std::copy(found.weights.begin(), found.weights.end(), row + found.first);
  }
  return matrix;
}

// At each place, the spline whose coefficients are in the row that `which` gives for it.
Doubles spline_values(const Doubles& knots, const Doubles& coefficients, const Indices& which,
                      const Doubles& places, int order) {
  const detail::SplineBasis basis = basis_on(knots);
  if (which.size() != places.size() ||
      static_cast<std::size_t>(coefficients.shape(1)) != basis.size()) {
    throw std::invalid_argument("the splines' arrays do not go together");
  }
  std::vector<double> values(places.size());
  for (std::size_t i = 0; i < values.size(); ++i) {
    const detail::SplineWeights found = basis.at(places.data()[i], order);
    const double* own = coefficients.data(which.data()[i]) + found.first;
    for (std::size_t j = 0; j < 4; ++j) values[i] += found.weights[j] * own[j];
  }
  return to_array(std::move(values));
}

// `rungs` has a row of x, low, high, weight and the steepest slope for each quote. Each ladder runs
// from one of the `edges` to the next.
Doubles judge_ladders(const Doubles& rungs, const Indices& edges) {
  std::vector<double> verdicts;
  for (py::ssize_t i = 0; i + 1 < edges.size(); ++i) {
    std::vector<detail::Rung> ladder;
    for (py::ssize_t row = edges.at(i); row < edges.at(i + 1); ++row) {
      const double* cells = rungs.data(row);
      ladder.push_back({cells[0], cells[1], cells[2], cells[3]});
    }
    for (const detail::Verdict verdict : judge_ladder(ladder, rungs.at(edges.at(i), 4))) {
      verdicts.push_back(static_cast<int>(verdict));
    }
  }
  return to_array(std::move(verdicts));
}

const Topic chain_topic("chain", [](py::module_& module) {
  module.def("spline_basis", spline_basis);
  module.def("spline_values", spline_values);
  module.def("judge_ladders", judge_ladders);
});

}  // namespace
}  // namespace exdiv::bindings
