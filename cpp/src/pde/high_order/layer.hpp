// One claim's values on its mesh, as they move back through steps and events.
#pragma once

#include <array>
#include <vector>

#include "pde/high_order/system.hpp"

namespace exdiv::detail::high_order {

/// Solves  Σ history[j] v⁽ʲ⁾ + w L (v + v⁽⁰⁾ if `trapezoid`) = v, where v⁽⁰⁾ is the latest level.
struct Step {
  Coefficients coefficients;
  bool exercising;  ///< exercise may be best during the step
  double duration, weight;
  bool trapezoid;
  std::array<double, 4> history;
  bool completes_level;  ///< false for all but the last part of a divided step
};

class Layer {
 public:
  /// `plain` is the option that a waiting claim turns into. It steps before this layer, and passes
  /// an event after it.
  Layer(const Problem& problem, const HighOrder& method, const Claim& claim, const Mesh& mesh,
        const Layer* plain);

  void pass(const Event& event);
  /// Once every layer has passed the event.
  void begin_interval(const Smile& smile);
  void advance(const Step& step);

  const Mesh& mesh() const { return mesh_; }
  const std::vector<double>& values() const { return values_; }

 private:
  // The value beyond an edge, where it is linear in the share.
  struct Line {
    double slope = 0, intercept = 0;

    double at(double share) const { return slope * share + intercept; }
  };

  bool american() const { return !payoffs_.empty(); }
  bool on_barrier(double edge) const;
  double edge_value(const Line& line, double edge) const;
  Worth held(double share) const;
  void carry(Line& line, double edge, const Step& step) const;

  const Problem& problem_;
  const HighOrder& method_;
  Claim claim_;
  const Mesh& mesh_;
  const Layer* plain_;
  System system_;
  Line bottom_, top_;
  std::vector<double> values_;  // empty after expiry
  std::array<std::vector<double>, 4> levels_;
  std::vector<double> payoffs_, side_;
};

}  // namespace exdiv::detail::high_order
