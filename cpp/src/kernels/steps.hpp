// The coefficients of the time steps that march.cpp derives.
#pragma once

#include "kernels/elementary.hpp"
#include "kernels/line.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

constexpr int order = 4;

struct BackwardRule {
  double gamma;
  double weight[order];  // in z, of the values 1, 2, … steps back
};

// The derivative at τ = j² of Lagrange's polynomial through as many of j², …, (j − 4)² as exist.
constexpr BackwardRule backward_rule(int j) {
  const int known = j < order ? j : order;
  double distance[order] = {}, total = 0;
  for (int k = 0; k < known; ++k) {
    distance[k] = (k + 1.0) * (2 * j - k - 1);
    total += 1 / distance[k];
  }
  BackwardRule rule{1 / total, {}};
  for (int k = 0; k < known; ++k) {
    double above = rule.gamma, below = distance[k];
    for (int m = 0; m < known; ++m) {
      above *= m == k ? 1 : distance[m];
      below *= m == k ? 1 : distance[m] - distance[k];
    }
    rule.weight[k] = above / below;
  }
  return rule;
}

constexpr struct FirstRules {
  static constexpr int count = 256;
  BackwardRule of_step[count] = {};

  constexpr FirstRules() {
    for (int j = 1; j < count; ++j) of_step[j] = backward_rule(j);
  }
} first_rules;

EXDIV_INLINE BackwardRule rule_of_step(int j) {
  return j < FirstRules::count ? first_rules.of_step[j] : backward_rule(j);
}

struct Step {
  double lambda, centre, side;  // λ, w₀, w₁
  double pivot;                 // 1 / (1 − 2Cλ + λ²)
  double ghost_weight;          // the share of a ghost value that reaches the held node
  double grown_a, grown_b;      // e^{aτ}, e^{bτ}
};

// Eight steps at a time, so that no step waits for a square root or a division.
class Steps {
 public:
  Steps(const Line& line, const March& plan)
      : plan_(plan),
        cosh_(line.cosh_half_step),
        unit_((plan.to - plan.from) / (1.0 * plan.steps * plan.steps)),
        inverse_mass_(1 / (1 + line.step * line.step / 24)),
        stiffness_(unit_ * plan.variance_rate * inverse_mass_ / (2 * line.step * line.step)) {}

  /// For 0, 1, 2, … in turn.
  EXDIV_INLINE Step at(int index) {
    const int j = index % lanes;
    if (j == 0) prepare(index + 1);
    return {lambda_[j], centre_[j], side_[j], pivot_[j], ghost_[j], grown_a_[j], grown_b_[j]};
  }

 private:
  // Divided by m, a row of the scheme is −off, 1 + 2C off, −off.
  void prepare(int first) {
    double gammas[lanes];
    for (int i = 0; i < lanes; ++i) gammas[i] = rule_of_step(first + i).gamma;
    const Pack j = lane_numbers() + first, tau = fma(j * j, unit_, plan_.from);
    store(grown_a_, exp(plan_.a * tau));
    store(grown_b_, plan_.b == 0 ? 1.0 : exp(plan_.b * tau));

    const Pack k = load(gammas) * stiffness_, off = k - inverse_mass_ / 12;
    const Pack diagonal = fma(off, 2 * cosh_, 1.0);
    const Pack root = sqrt((diagonal - 2.0 * off) * (diagonal + 2.0 * off));
    const Pack pivot = 0.5 * (diagonal + root), inverse = 1.0 / pivot;
    const Pack lambda = off * inverse, side = k / (pivot * root);
    store(lambda_, lambda);
    store(side_, side);
    store(centre_, 1.0 - 2.0 * side * (cosh_ - lambda) * pivot);  // so that e^{±x/2} is exact
    store(pivot_, pivot);
    store(ghost_, k * inverse);
  }

  const March& plan_;
  double cosh_, unit_, inverse_mass_, stiffness_;
  double lambda_[lanes], centre_[lanes], side_[lanes], pivot_[lanes], ghost_[lanes];
  double grown_a_[lanes], grown_b_[lanes];
};

}  // namespace
}  // namespace exdiv::kernels::EXDIV_ISA
