// One step of the θ-scheme for u_τ = u_xx:  u' − θ α δ²u' = u + (1 − θ) α δ²u.
#pragma once

#include <optional>
#include <vector>

#include "exdiv/heat_equation.hpp"
#include "exdiv/tridiagonal.hpp"

namespace exdiv::detail::heat {

class Stepper {
 public:
  Stepper(const HeatEquation& method, double alpha, std::size_t nodes, double sor_tolerance)
      : implicit_(method.scheme == Scheme::forward_euler    ? 0
                  : method.scheme == Scheme::backward_euler ? alpha
                                                            : 0.5 * alpha),
        explicit_(alpha - implicit_),
        side_(nodes - 2),
        matrix_{std::vector<double>(nodes - 2, -implicit_),
                std::vector<double>(nodes - 2, 1 + 2 * implicit_),
                std::vector<double>(nodes - 2, -implicit_)},
        lu_(matrix_),
        projected_(matrix_) {
    if (method.solver == Solver::sor) sor_ = Sor{method.omega, sor_tolerance};
  }

  /// `left` and `right` are the new edges, and `floor` is null or bounds the inner nodes. Returns
  /// the sweeps of SOR.
  int advance(std::vector<double>& u, double left, double right, const std::vector<double>* floor) {
    for (std::size_t i = 0; i < side_.size(); ++i) {
      side_[i] = explicit_ * (u[i] + u[i + 2]) + (1 - 2 * explicit_) * u[i + 1];
    }
    side_.front() += implicit_ * left;
    side_.back() += implicit_ * right;
    const int sweeps = solve(u, floor);
    u.front() = left;
    std::copy(side_.begin(), side_.end(), u.begin() + 1);
    u.back() = right;
    return sweeps;
  }

 private:
  int solve(const std::vector<double>& last, const std::vector<double>* floor) {
    if (sor_) {
      guess_.assign(last.begin() + 1, last.end() - 1);
      const int sweeps = sor_->solve(matrix_, side_, guess_, floor);
      side_.swap(guess_);
      return sweeps;
    }
    if (implicit_ > 0) {
      floor != nullptr ? projected_.solve(side_, *floor) : lu_.solve(side_);
    } else if (floor != nullptr) {
      for (std::size_t i = 0; i < side_.size(); ++i) side_[i] = std::max(side_[i], (*floor)[i]);
    }
    return 0;
  }

  double implicit_, explicit_;
  std::vector<double> side_, guess_;
  Tridiagonal matrix_;
  TridiagonalLU lu_;
  BrennanSchwartz projected_;
  std::optional<Sor> sor_;
};

}  // namespace exdiv::detail::heat
