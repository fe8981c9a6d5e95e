// Banded systems whose rows need not have one width.
#pragma once

#include <algorithm>
#include <array>
#include <vector>

namespace exdiv::detail {

/// One row of a banded matrix. It is zero outside the columns `first` to `last`.
struct BandRow {
  static constexpr int reach = 5;  ///< from the diagonal

  int first = 0, last = 0;  ///< relative to the diagonal
  std::array<double, 2 * reach + 1> entries{};

  double& operator[](int offset) { return entries[offset + reach]; }
  double operator[](int offset) const { return entries[offset + reach]; }

  /// Adds `factor` times a row with the same diagonal.
  void add(double factor, const BandRow& other) {
    first = std::min(first, other.first);
    last = std::max(last, other.last);
    for (int k = other.first; k <= other.last; ++k) (*this)[k] += factor * other[k];
  }

  /// `x` points at the element on the diagonal.
  double times(const double* x) const {
    double sum = 0;
    for (int k = first; k <= last; ++k) sum += (*this)[k] * x[k];
    return sum;
  }
};

/// LU factors without pivoting, for a matrix whose diagonal is strong enough to need none.
class BandedLU {
 public:
  /// `row_of(i)` gives the matrix's row i.
  template <class RowOf>
  void factor(int size, const RowOf& row_of) {
    rows_.resize(size);
    for (int i = 0; i < size; ++i) {
      BandRow& row = rows_[i] = row_of(i);
      for (int k = row.first; k < 0; ++k) {
        const BandRow& pivot = rows_[i + k];
        const double multiplier = row[k] *= pivot[0];
        for (int j = 1; j <= pivot.last; ++j) row[k + j] -= multiplier * pivot[j];
        row.last = std::max(row.last, k + pivot.last);
      }
      row[0] = 1 / row[0];
    }
  }

  /// Overwrites b with x.
  void solve(std::vector<double>& b) const {
    const int size = static_cast<int>(rows_.size());
    for (int i = 0; i < size; ++i) {
      for (int k = rows_[i].first; k < 0; ++k) b[i] -= rows_[i][k] * b[i + k];
    }
    for (int i = size - 1; i >= 0; --i) {
      for (int k = rows_[i].last; k > 0; --k) b[i] -= rows_[i][k] * b[i + k];
      b[i] *= rows_[i][0];
    }
  }

 private:
  std::vector<BandRow> rows_;  // L's multipliers, U's inverse pivot, and the rest of U
};

}  // namespace exdiv::detail
