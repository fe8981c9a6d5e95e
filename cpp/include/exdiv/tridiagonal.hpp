// Tridiagonal systems A x = b, and the complementarity problem x ≥ floor, A x ≥ b, with equality in
// one or the other on each row. Wrong sizes and zero pivots throw std::invalid_argument.
#pragma once

#include <vector>

namespace exdiv {

/// Row i is lower[i] x[i − 1] + diagonal[i] x[i] + upper[i] x[i + 1]. All three have a value for
/// each row; the first of `lower` and the last of `upper` are not read.
struct Tridiagonal {
  std::vector<double> lower, diagonal, upper;
};

/// The factors of a matrix, without pivoting, as suits one with a dominant diagonal.
class TridiagonalLU {
 public:
  explicit TridiagonalLU(Tridiagonal matrix);

  /// Overwrites b with x.
  void solve(std::vector<double>& b) const;

 private:
  friend class BrennanSchwartz;
  void sweep(std::vector<double>& b, const std::vector<double>* floor) const;

  Tridiagonal factors_;  // L's multipliers, U's inverse pivots, and U's upper diagonal
};

/// Solves the complementarity problem directly, by a sweep from each end. It is exact for an
/// M-matrix if the rows on which x = floor are consecutive.
class BrennanSchwartz {
 public:
  explicit BrennanSchwartz(const Tridiagonal& matrix);

  /// Overwrites b with x.
  void solve(std::vector<double>& b, const std::vector<double>& floor) const;

 private:
  TridiagonalLU forward_, reversed_;
};

/// Successive over-relaxation, sweeping from the first row to the last.
struct Sor {
  double omega = 1.2;       ///< above 0 and below 2
  double tolerance = 1e-6;  ///< on the Euclidean norm of one sweep's change
  int most_sweeps = 10'000;

  /// Improves the guess `x`, and returns the sweeps taken. With a floor it is projected SOR.
  /// Throws std::invalid_argument if it does not converge.
  int solve(const Tridiagonal& matrix, const std::vector<double>& b, std::vector<double>& x,
            const std::vector<double>* floor = nullptr) const;
};

}  // namespace exdiv
