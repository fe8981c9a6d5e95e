// The implicit system of one step, (I − w L) v = b, as a complementarity problem where the holder
// may exercise.
#pragma once

#include <optional>
#include <vector>

#include "pde/high_order/mesh.hpp"

namespace exdiv::detail::high_order {

/// L v = ½ σ(s)² (s − shift)² v_ss + drift s v_s − rate v.
struct Coefficients {
  double rate, drift, shift;

  bool operator==(const Coefficients& other) const {
    return rate == other.rate && drift == other.drift && shift == other.shift;
  }
};

class System {
 public:
  /// The edges' rows hold given values, except that the top's is v_ss = 0 if `linear_top`.
  System(const Mesh& mesh, bool linear_top);

  void set_smile(const Smile& smile);
  void set(const Coefficients& coefficients, double weight);

  /// w L v at an inner node.
  double change(const std::vector<double>& values, int node) const {
    return weight_ * operator_[node].times(&values[node]);
  }

  /// `payoffs` is empty, or bounds the solution wherever it is positive.
  void solve(const std::vector<double>& side, const std::vector<double>& payoffs,
             std::vector<double>& values);

 private:
  void solve_with_current_policy(const std::vector<double>& side,
                                 const std::vector<double>& payoffs, std::vector<double>& values);

  const Mesh& mesh_;
  bool linear_top_;
  std::optional<Coefficients> coefficients_;
  double weight_ = 0;
  std::vector<double> vols_;
  std::vector<BandRow> operator_;
  std::vector<char> exercised_, switches_;
  BandedLU factors_;
  bool factored_ = false;
};

}  // namespace exdiv::detail::high_order
