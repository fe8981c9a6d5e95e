// Time steps with exercise, for the equation in line.hpp.
//
// Time. The steps are even in √(τ − from), in which the exercise boundary is nearly smooth.
// Backward differences in τ, of order 1, 2, 3 and then 4, turn a step into v − γ ∂v/∂τ = z, with z
// a weighted sum of earlier values. The first steps are so short that they cost no order.
//
// Space. With C = cosh(h/2) and L v = v₋ − 2C v + v₊, the compact fourth-order scheme is
//     (m + L/12)(v − z) = k L v,    m = 1 + h²/24,    k = γσ² / 2h².
// Its coefficients are constant, so on an endless line its solution is a two-sided geometric sum:
//     ṽᵢ = w₀ zᵢ + w₁ (Fᵢ + Bᵢ),    Fᵢ₊₁ = zᵢ + λ Fᵢ,    Bᵢ₋₁ = zᵢ + λ Bᵢ.
// The line is cut into eight blocks, one in each lane. Each block runs both recurrences from zero,
// and what enters it from its neighbours is added afterwards, times a power of λ.
//
// Exercise. Beyond the boundary, v − ṽ solves the homogeneous scheme, so it is a multiple of λⁱ.
// The first held node fixes that multiple. There v − g ≈ A d², at d steps from the boundary, where
// A = h² (∂g/∂τ) / σ² by the equation itself. Giving the exercised neighbour the value that this
// parabola has there places the boundary between nodes, and lifts the order from two to three.
#include "kernels/line.hpp"
#include "kernels/steps.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

constexpr double tiny = 1e-60;  // keeps decaying sequences out of the slow denormal range

// Node i is in lane i / rows of row i % rows.
struct Place {
  int row, lane;
};

class Blocks {
 public:
  Blocks(const Line& line, const March& plan, double* scratch)
      : line_(line), plan_(plan), steps_(line, plan), rows_(line.count / lanes) {
    double** const arrays[] = {&z_,     &forward_,    &backward_,   &down_,      &up_,
                               &power_, &history_[0], &history_[1], &history_[2]};
    static_assert(sizeof arrays / sizeof *arrays == march_arrays);
    for (int i = 0; i < march_arrays; ++i) *arrays[i] = scratch + i * line.count;
    read_line();
  }

  EXDIV_INLINE void advance(int index) {
    step_ = steps_.at(index);
    run_recurrences();
    join_blocks();
    if (plan_.obstacle == Obstacle::none) {
      step_.grown_a = -1;  // an obstacle far below any value
    } else {
      exercise();
    }
    combine(index);
  }

  Contacts finish() const {
    for (int lane = 0, i = 0; lane < lanes; ++lane) {
      for (int row = 0; row < rows_; ++row) line_.values[i++] = history_[0][row * lanes + lane];
    }
    return contacts_;
  }

 private:
  void read_line() {
    for (int lane = 0, i = 0; lane < lanes; ++lane) {
      for (int at = lane; at < line_.count; at += lanes, ++i) {
        z_[at] = line_.values[i] + tiny;
        down_[at] = line_.down[i];
        up_[at] = line_.up[i];
      }
    }
    for (double* earlier : history_) memcpy(earlier, z_, line_.count * sizeof(double));
    const double* v = line_.values;
    const int last = line_.count - 1;
    left_edge_ = v[0];
    right_edge_ = v[last];
    left_beyond_ = 2 * line_.cosh_half_step * v[0] - v[1];
    right_beyond_ = 2 * line_.cosh_half_step * v[last] - v[last - 1];
  }

  EXDIV_INLINE void run_recurrences() {
    const Pack lambda = step_.lambda;
    const double* const z = z_;
    double *const forward = forward_, *const backward = backward_, *const powers = power_;
    Pack f = 0.0, b = 0.0;
    double even = 1, odd = step_.lambda;
    const double square = odd * odd;
    for (int row = 0, rows = rows_; row < rows; ++row) {
      const int rising = row * lanes, falling = (rows - 1 - row) * lanes;
      store(forward + rising, f);
      store(backward + falling, b);
      f = fma(lambda, f, load(z + rising));
      b = fma(lambda, b, load(z + falling));
      powers[row] = even;
      const double next = even * square + tiny;
      even = odd;
      odd = next;
    }
    powers[rows_] = even;
    store(forward_out_, f);
    store(backward_out_, b);
  }

  // What enters each block. Beyond the line the values are linear in S, and sum in closed form.
  EXDIV_INLINE void join_blocks() {
    const double across = power_[rows_];
    double f = (left_beyond_ - step_.lambda * left_edge_) * step_.pivot;
    double b = (right_beyond_ - step_.lambda * right_edge_) * step_.pivot;
    EXDIV_UNROLL for (int lane = 0; lane < lanes; ++lane) {
      forward_in_[lane] = f;
      backward_in_[lanes - 1 - lane] = b;
      f = forward_out_[lane] + across * f;
      b = backward_out_[lanes - 1 - lane] + across * b;
    }
  }

  EXDIV_INLINE void combine(int index) {
    const Pack forward_in = load(forward_in_), backward_in = load(backward_in_);
    const Pack centre = step_.centre, side = step_.side;
    const Pack grown_a = step_.grown_a, grown_b = -step_.grown_b;
    const BackwardRule next = rule_of_step(index + 2);
    const Pack w0 = next.weight[0], w1 = next.weight[1], w2 = next.weight[2], w3 = next.weight[3];
    const double *const forward = forward_, *const backward = backward_, *const power = power_;
    const double *const down = down_, *const up = up_;
    double *const z = z_, *const last = history_[0], *const second = history_[1];
    double* const oldest = history_[2];
    for (int row = 0, rows = rows_; row < rows; ++row) {
      const int at = row * lanes;
      const Pack sums = fma(forward_in, power[row], load(forward + at)) +
                        fma(backward_in, power[rows - 1 - row], load(backward + at));
      const Pack obstacle = fma(grown_a, load(down + at), grown_b * load(up + at));
      const Pack value = max(fma(side, sums, centre * load(z + at)), obstacle);
      const Pack past =
          fma(w1, load(last + at), fma(w2, load(second + at), w3 * load(oldest + at)));
      store(z + at, fma(w0, value, past));
      store(oldest + at, value);
    }
    history_[0] = oldest;
    history_[1] = last;
    history_[2] = second;
  }

  EXDIV_INLINE Place place_of(int node) const {
    const int lane = static_cast<int>((node + 0.5) * inverse_rows_);
    return {node - lane * rows_, lane};
  }

  // ṽ − g: what the node would have above the obstacle, with no exercise in this step.
  EXDIV_INLINE double surplus(int node) const {
    const auto [row, lane] = place_of(node);
    const int at = row * lanes + lane;
    const double sums = (forward_[at] + forward_in_[lane] * power_[row]) +
                        (backward_[at] + backward_in_[lane] * power_[rows_ - 1 - row]);
    return step_.side * sums + (step_.centre * z_[at] - obstacle(node));
  }

  EXDIV_INLINE double obstacle(int node) const {
    return step_.grown_a * line_.down[node] - step_.grown_b * line_.up[node];
  }

  // A, half way between two nodes.
  EXDIV_INLINE double curvature(int node, int neighbour) const {
    const double rise = plan_.a * step_.grown_a * (line_.down[node] + line_.down[neighbour]) -
                        plan_.b * step_.grown_b * (line_.up[node] + line_.up[neighbour]);
    return rise > 0 ? rise * curvature_unit_ : 0;
  }

  // A node, and its neighbour on the side of exercise.
  struct Pair {
    int node;
    double outer, inner;  // their surpluses
  };

  // Were the neighbour exercised, the node would have this above the obstacle, ghost apart.
  EXDIV_INLINE double lead(const Pair& pair) const {
    return pair.outer - step_.lambda * pair.inner;
  }

  template <int outward>
  EXDIV_INLINE bool is_held(const Pair& pair) const {
    return lead(pair) + step_.ghost_weight * curvature(pair.node, pair.node - outward) > 0;
  }

  // Walks from `node` to the first held node on the `outward` side of the exercise region.
  template <int outward>
  EXDIV_INLINE Pair find_boundary(int node, int innermost) const {
    const int outermost = outward > 0 ? line_.count - 1 : 0;
    Pair pair{node, surplus(node), surplus(node - outward)};
    if (is_held<outward>(pair)) {
      while (pair.node != innermost) {
        const Pair next{pair.node - outward, pair.inner, surplus(pair.node - 2 * outward)};
        if (!is_held<outward>(next)) break;
        pair = next;
      }
      return pair;
    }
    while (pair.node != outermost) {
      pair = {pair.node + outward, surplus(pair.node + outward), pair.outer};
      if (is_held<outward>(pair)) break;
    }
    return pair;
  }

  // The node is d steps from the boundary: A d² = lead + ρ A (1 − d)², with ρ the ghost's weight.
  template <int outward>
  EXDIV_INLINE Contact meet(const Pair& pair, double& lift) const {
    const double a = curvature(pair.node, pair.node - outward), rho = step_.ghost_weight;
    const double c = lead(pair), room = c + rho * a;
    double gap = 1;
    if (room <= 0) {
      gap = 0;
    } else if (c < a) {
      gap = room / (rho * a + ::sqrt(rho * rho * a * a + (1 - rho) * a * room));
    }
    const double ghost = a * (1 - gap) * (1 - gap);
    lift = rho * ghost - step_.lambda * pair.inner;
    return {pair.node, gap, ghost};
  }

  // Adds lift × λ^distance to `node` and all nodes outward of it.
  template <int outward>
  EXDIV_INLINE void raise(int node, double lift) {
    const auto [row, lane] = place_of(node);
    const double amount = lift / step_.side;
    double* const sums = outward > 0 ? forward_ : backward_;
    double* const entering = outward > 0 ? forward_in_ : backward_in_;
    const int remaining = outward > 0 ? rows_ - row : row + 1;
    const Pack in_lane = if_less(abs(lane_numbers() - lane), 0.5, amount, 0.0);
    for (int j = 0; j < remaining; ++j) {
      double* at = sums + (row + outward * j) * lanes;
      store(at, fma(in_lane, power_[j], load(at)));
    }
    double passed = amount * power_[remaining];
    for (int next = lane + outward; next >= 0 && next < lanes; next += outward) {
      entering[next] += passed;
      passed = passed * power_[rows_] + tiny;
    }
  }

  // The node that is furthest below the obstacle, or −1. The ends of the line do not count.
  int deepest_node() const {
    int deepest = -1;
    double depth = 0;
    for (int node = 1; node + 1 < line_.count; ++node) {
      const double here = surplus(node);
      if (here < depth) {
        depth = here;
        deepest = node;
      }
    }
    return deepest;
  }

  EXDIV_INLINE void exercise() {
    if (plan_.obstacle == Obstacle::between) return exercise_between();
    const Pair pair = find_boundary<1>(contacts_.right.node > 0 ? contacts_.right.node : 1, 1);
    contacts_.right = {};
    if (pair.node == 1 && pair.inner >= 0) return;
    double lift = 0;
    contacts_.right = meet<1>(pair, lift);
    raise<1>(pair.node, lift);
  }

  void exercise_between() {
    contacts_ = {};
    const int inside = deepest_node();
    if (inside < 0) return;
    const Pair right = find_boundary<1>(inside + 1, inside + 1);
    const Pair left = find_boundary<-1>(inside - 1, inside - 1);
    double right_lift = 0, left_lift = 0;
    contacts_ = {meet<-1>(left, left_lift), meet<1>(right, right_lift)};
    raise<1>(right.node, right_lift);
    raise<-1>(left.node, left_lift);
  }

  const Line& line_;
  const March& plan_;
  Steps steps_;
  Step step_{};
  const int rows_;
  const double inverse_rows_ = 1.0 / rows_;
  const double curvature_unit_ = 0.5 * line_.step * line_.step / plan_.variance_rate;
  double *z_, *forward_, *backward_, *down_, *up_, *power_;
  double* history_[order - 1];  // the newest first
  double left_edge_, left_beyond_, right_edge_, right_beyond_;
  double forward_in_[lanes], forward_out_[lanes], backward_in_[lanes], backward_out_[lanes];
  Contacts contacts_{{-1, 0, 0}, {-1, 0, 0}};
};

}  // namespace

Contacts march(const Line& line, const March& plan, double* scratch, void (*poll)()) {
  Blocks blocks(line, plan, scratch);
  for (int index = 0; index < plan.steps; ++index) {
    if (index % 64 == 63) poll();
    blocks.advance(index);
  }
  return blocks.finish();
}

}  // namespace exdiv::kernels::EXDIV_ISA
