// A grid of share prices that is even in y = Σ asinh(μ (s − c)), and its difference rows.
#pragma once

#include <vector>

#include "exdiv/high_order.hpp"
#include "model/claim.hpp"
#include "numerics/banded.hpp"

namespace exdiv::detail::high_order {

/// A place is y in cells from the lowest node.
class Mesh {
 public:
  struct Centre {
    double share, stretch;
  };

  Mesh(std::vector<Centre> centres, double low, double high, int cells);

  int size() const { return static_cast<int>(shares_.size()); }
  const std::vector<double>& shares() const { return shares_; }
  double place_of(double share) const { return (y(share) - y_low_) / cell_; }
  double share_at(double place) const;
  double spacing_at(double share) const { return cell_ / y_slope(share); }

  /// Of node values, by a polynomial of degree five in y.
  double interpolate(const std::vector<double>& values, double share) const;

  /// ∂/∂s and ∂²/∂s² at a node, to fourth order.
  const BandRow& slope(int node) const { return slopes_[node]; }
  const BandRow& curvature(int node) const { return curvatures_[node]; }

 private:
  double y(double share) const;
  double y_slope(double share) const;
  double y_curvature(double share) const;
  double share_between(double low, double high, double place) const;

  std::vector<Centre> centres_;
  double y_low_, cell_;
  std::vector<double> shares_;
  std::vector<BandRow> slopes_, curvatures_;
};

/// The time of the first event that leaves a kink or a jump near the spot, if that is so soon that
/// today's value is still sharp there, and so needs nodes and steps of its own. Otherwise 0.
double imminent_kink(const Problem& problem);

/// A claim that a continuous barrier confines has its edge on the barrier.
Mesh mesh_of(const Problem& problem, const HighOrder& method, const Claim& claim);

}  // namespace exdiv::detail::high_order
