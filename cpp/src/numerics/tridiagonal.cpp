#include "exdiv/tridiagonal.hpp"

#include <algorithm>
#include <cmath>
#include <stdexcept>
#include <string>

#include "numerics/parallel.hpp"

namespace exdiv {
namespace {

void require_rows(const char* name, const std::vector<double>& values, const Tridiagonal& matrix) {
  if (values.size() == matrix.diagonal.size()) return;
  throw std::invalid_argument(std::string(name) + " has " + std::to_string(values.size()) +
                              " rows, and the diagonal " + std::to_string(matrix.diagonal.size()));
}

void require_square(const Tridiagonal& matrix) {
  require_rows("lower", matrix.lower, matrix);
  require_rows("upper", matrix.upper, matrix);
}

std::vector<double> reversed(const std::vector<double>& values) {
  return {values.rbegin(), values.rend()};
}

}  // namespace

TridiagonalLU::TridiagonalLU(Tridiagonal matrix) : factors_(std::move(matrix)) {
  require_square(factors_);
  auto& [lower, diagonal, upper] = factors_;
  for (std::size_t i = 0; i < diagonal.size(); ++i) {
    if (i > 0) {
      lower[i] *= diagonal[i - 1];
      diagonal[i] -= lower[i] * upper[i - 1];
    }
    diagonal[i] = 1 / diagonal[i];
    if (!std::isfinite(diagonal[i])) {
      throw std::invalid_argument("the pivot of row " + std::to_string(i) + " is zero or NaN");
    }
  }
}

void TridiagonalLU::solve(std::vector<double>& b) const { sweep(b, nullptr); }

void TridiagonalLU::sweep(std::vector<double>& b, const std::vector<double>* floor) const {
  require_rows("b", b, factors_);
  const auto& [lower, inverse_pivot, upper] = factors_;
  for (std::size_t i = 1; i < b.size(); ++i) b[i] -= lower[i] * b[i - 1];
  for (std::size_t i = b.size(); i-- > 0;) {
    b[i] = (b[i] - (i + 1 < b.size() ? upper[i] * b[i + 1] : 0)) * inverse_pivot[i];
    if (floor != nullptr) b[i] = std::max(b[i], (*floor)[i]);
  }
}

BrennanSchwartz::BrennanSchwartz(const Tridiagonal& matrix)
    : forward_(matrix),
      reversed_({reversed(matrix.upper), reversed(matrix.diagonal), reversed(matrix.lower)}) {}

// A sweep is never too high, and is exact from the rows at the floor onwards. So the greater of
// the two is exact everywhere.
void BrennanSchwartz::solve(std::vector<double>& b, const std::vector<double>& floor) const {
  require_rows("floor", floor, forward_.factors_);
  std::vector<double> other = reversed(b);
  const std::vector<double> other_floor = reversed(floor);
  forward_.sweep(b, &floor);
  reversed_.sweep(other, &other_floor);
  for (std::size_t i = 0; i < b.size(); ++i) b[i] = std::max(b[i], other[b.size() - 1 - i]);
}

int Sor::solve(const Tridiagonal& matrix, const std::vector<double>& b, std::vector<double>& x,
               const std::vector<double>* floor) const {
  require_square(matrix);
  require_rows("b", b, matrix);
  require_rows("x", x, matrix);
  if (floor != nullptr) require_rows("floor", *floor, matrix);
  if (!(omega > 0 && omega < 2)) throw std::invalid_argument("omega must be above 0 and below 2");
  for (int sweep = 1; sweep <= most_sweeps; ++sweep) {
    if (sweep % 16 == 0) detail::checkpoint();
    double squares = 0;
    for (std::size_t i = 0; i < x.size(); ++i) {
      const double rest = b[i] - (i + 1 < x.size() ? matrix.upper[i] * x[i + 1] : 0);
      const double weight = omega / matrix.diagonal[i];
      double next = (1 - omega) * x[i] + weight * rest;
      if (i > 0) next -= weight * matrix.lower[i] * x[i - 1];
      if (floor != nullptr) next = std::max(next, (*floor)[i]);
      squares += (next - x[i]) * (next - x[i]);
      x[i] = next;
    }
    if (std::sqrt(squares) < tolerance) return sweep;
  }
  throw std::invalid_argument("SOR did not converge in " + std::to_string(most_sweeps) +
                              " sweeps; change omega, raise its tolerance, or solve by LU");
}

}  // namespace exdiv
