// Time steps with exercise and walls.
//
// The equation. Let t be the variance since the march began, going back, and x the logarithm of a
// node's share y. Then u = e^{∫r} V / y^α solves ∂u/∂t = ½ (∂²u/∂x² − α² u), for any curves if the
// nodes follow the forward and α = ½, and for α = ½ − (r − q) / σ² if they stand still. The unknown
// is w ≥ 0, which is u less the payoff in the same units. It has the same equation less a source s,
// the rate at which the payoff earns, so only s sees the curves.
//
// Time. Backward differences turn a step into w − γ (∂w/∂t + s) = z, where z is a weighted sum of
// earlier values, less γ s.
//
// Space. With C = cosh αh and L w = w₋ − 2C w + w₊, the compact fourth-order scheme is
//     M (w − z) = k L w,    M = 1 + L / 12m,    m = 1 + α²h² / 6,    k = γ / 2mh².
// Its coefficients are constant, so M − k L = p (1 − λE)(1 − λE⁻¹) for the shift E, and
//     leadᵢ = (M z)ᵢ / p + λ leadᵢ₊₁,    wᵢ = leadᵢ + λ wᵢ₋₁.
// As Brennan and Schwartz saw, the first recurrence finds a boundary that has exercise all along
// its left, and the second starts there. Any other shape of region is left to contact.hpp.
#include "kernels/grid.hpp"

#include "kernels/contact.hpp"
#include "kernels/scan.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

constexpr double tiny = 1e-60;  // keeps decaying sequences out of the slow denormal range

class Marcher {
 public:
  Marcher(Line& line, const March& plan, double* scratch)
      : line_(line),
        plan_(plan),
        count_(line.count),
        standing_(line.walled[0] || line.walled[1]),
        exercisable_(plan.sign != 0),
        payoff_{plan.sign * (plan.escrow - 1), plan.sign},
        alpha_(standing_ ? 0.5 - drift() / plan.variance : 0.5),
        steps_(line, plan, alpha_, scratch + 7 * (count_ + lanes)) {
    double** const arrays[] = {&z_,          history_,  history_ + 1, history_ + 2,
                               history_ + 3, &strikes_, &shares_};
    for (double** array : arrays) {
      store(scratch, 0.0);
      *array = scratch + lanes;
      scratch += count_ + lanes;
    }
    read_line();
  }

  EXDIV_INLINE void advance(int index) {
    const Step step = steps_[index];
    blend(index, step.source);
    double* const w = history_[order - 1];
    for (int k = order - 1; k > 0; --k) history_[k] = history_[k - 1];
    history_[0] = w;

    // The value is linear at an open end, where it changes by the source alone.
    double first = line_.walled[0] ? on_wall_[0] * step.interest : z_[0];
    if (exercisable_ && first < 0) first = 0;
    const int node = sweep_back(step, w);
    const auto met = [&](int i) {
      const double source = step.source.constant * strikes_[i] + step.source.slope * shares_[i];
      const double bend = limited_bend(step.bend * source, w[i], w[i + 1]);
      return first_held_value(w[i], bend, step.ghost, step.per_held);
    };
    if (node >= count_ - 2) return sweep_forward(step, w, count_ - 2, 0, 0);
    if (node > 0) return sweep_forward(step, w, node, met(node), met(node + 1));

    // Even so, a boundary may lie within the first cell.
    const double gain = w[1] >= 0 && exercisable_ ? met(1) - w[1] - step.ghost * first : 0;
    sweep_forward(step, w, 0, first, gain > 0 ? w[1] + gain : w[1]);
    if (node < 0 && (exercisable_ || line_.walled[1])) mend(step, w);
  }

  void write_line() const {
    const int last = plan_.steps - 1;
    const double discount = 1 / steps_[last].interest;
    const double shrink = standing_ ? 1 : discount * steps_.yield(last);
    const double constant = payoff_.constant + payoff_.slope * plan_.escrow * (shrink - 1);
    for (int i = 0; i < count_; i += lanes) {
      const Pack share = load(line_.shares + i) * shrink;
      const Pack above = load(history_[0] + i) / load(strikes_ + i);
      store(line_.shares + i, share);
      store(line_.values + i, fma(above, discount, fma(share, payoff_.slope, constant)));
    }
    if (!standing_) line_.origin -= drift();
  }

 private:
  double drift() const { return plan_.interest[plan_.steps - 1] - plan_.yield[plan_.steps - 1]; }

  EXDIV_INLINE Pack source_at(const Linear& source, int i) const {
    return fma(source.constant, load(strikes_ + i), source.slope * load(shares_ + i));
  }

  // A jump at a wall is worth a twelfth of itself at the next node, by Euler and Maclaurin.
  void read_line() {
    const double slope = -alpha_ * line_.step;
    fill_exponentials(strikes_, count_, -0.5 * count_ * slope, slope);
    for (int i = 0; i < count_; i += lanes) {
      const Pack share = load(line_.shares + i), weight = load(strikes_ + i);
      store(shares_ + i, (share + plan_.escrow) * weight);
      const Pack above = load(line_.values + i) - fma(share, payoff_.slope, payoff_.constant);
      const Pack w = if_less(0.0, source_at(steps_[0].source, i), max(above, 0.0), above) * weight;
      for (double* earlier : history_) store(earlier + i, w);
    }
    for (int side = 0; side < 2; ++side) {
      if (!line_.walled[side]) continue;
      const int node = side * (count_ - 1);
      const double payoff = payoff_.constant + payoff_.slope * line_.shares[node];
      on_wall_[side] = (plan_.on_wall[side] - payoff) * strikes_[node];
      double* w = history_[0];
      w[node + 1 - 2 * side] += (w[node] - on_wall_[side]) / 12;
      w[node] = on_wall_[side];
    }
  }

  EXDIV_INLINE void blend(int index, const Linear& source) const {
    const StepRules& rules = plan_.rules;
    const Pack c0 = rules.weight[0][index], c1 = rules.weight[1][index];
    const Pack c2 = rules.weight[2][index], c3 = rules.weight[3][index];
    const Pack on_strike = -source.constant, on_share = -source.slope;
    const double *w0 = history_[0], *w1 = history_[1], *w2 = history_[2], *w3 = history_[3];
    const double *strikes = strikes_, *shares = shares_;
    double* z = z_;
    for (int i = 0, count = count_; i < count; i += lanes) {
      const Pack earned = fma(on_strike, load(strikes + i), fma(on_share, load(shares + i), tiny));
      const Pack past = fma(c1, load(w1 + i), fma(c2, load(w2 + i), fma(c3, load(w3 + i), earned)));
      store(z + i, fma(c0, load(w0 + i), past));
    }
  }

  // A node with z > 0 is never exercised.
  EXDIV_INLINE int first_surely_held() const {
    for (int i = 0; i < count_; i += lanes) {
      const unsigned positive = lanes_less(0.0, load(z_ + i));
      if (positive != 0) return i + first_lane(positive);
    }
    return count_;
  }

  // Writes the leads from the right end back to the last one that is negative, and returns its
  // node, or 0 if there is none. The boundary is within a step of it. Returns −1, with every lead
  // written, if a held node may lie to its left.
  EXDIV_INLINE int sweep_back(const Step& step, double* leads) const {
    const double* z = z_;
    const Pack centre = step.centre, side = step.side;
    const auto mixed = [&](int i) {
      return fma(side, load(z + i - 1) + load(z + i + 1), centre * load(z + i));
    };
    bool simple = exercisable_ && !line_.walled[1];
    const int held = simple ? first_surely_held() : -1;
    Scan<-1> scan(step.lambda);
    int i = count_ - lanes;
    const double linear_end = z[count_ - 1] - step.lambda * z[count_ - 2];
    Pack lead = scan(if_less(lane_numbers(), lanes - 1.5, mixed(i), linear_end)), least = 0.0;
    for (; i > held; lead = scan(mixed(i -= lanes))) {
      store(leads + i, lead);
      if (i == 0) return -1;
      least = min(least, lead);
    }
    simple = lanes_less(least, 0.0) == 0;
    for (;; lead = scan(mixed(i -= lanes))) {
      store(leads + i, lead);
      if (simple) {
        const unsigned exercised =
            lanes_less(lead, 0.0) & lanes_less(0.0, source_at(step.source, i));
        const int node = i + last_lane(exercised | 1U);
        if ((exercised != 0 || i == 0) && node <= held) return node;
        simple = exercised == 0;
      }
      if (i == 0) return -1;
    }
  }

  // Turns the leads into values. Those of `node` and the next are given, and on their left are
  // none.
  EXDIV_INLINE void sweep_forward(const Step& step, double* w, int node, double lead,
                                  double next_lead) const {
    const int start = node / lanes * lanes;
    for (int i = 0; i < start; i += lanes) store(w + i, tiny);
    if (node + 1 == start + lanes) w[node + 1] = next_lead;
    const Pack after = lane_numbers() - (node - start);
    const Pack given = if_less(0.0, after, next_lead, if_less(after, 0.0, 0.0, lead));
    Scan<1> scan(step.lambda);
    store(w + start, scan(if_less(1.0, after, load(w + start), given)));
    for (int i = start + lanes, count = count_; i < count; i += lanes)
      store(w + i, scan(load(w + i)));
  }

  void mend(const Step& step, double* w) const {
    Mending mending(w, count_, step, strikes_, shares_);
    const double open_end = w[count_ - 1] > 0 ? w[count_ - 1] : 0;
    mending.set_last(line_.walled[1] ? on_wall_[1] * step.interest : open_end);
    if (exercisable_) mending.exercise();
  }

  Line& line_;
  const March& plan_;
  const int count_;
  const bool standing_, exercisable_;
  const Linear payoff_;
  const double alpha_;
  const Steps steps_;
  double *z_, *strikes_, *shares_;  // the last two are 1 and the share with its escrow, over y^α
  double* history_[order];          // of w, the newest first
  double on_wall_[2] = {};
};

}  // namespace

void march(Line& line, const March& plan, double* scratch, void (*poll)()) {
  Marcher marcher(line, plan, scratch);
  for (int index = 0; index < plan.steps; ++index) {
    if (index % 64 == 63) poll();
    marcher.advance(index);
  }
  marcher.write_line();
}

}  // namespace exdiv::kernels::EXDIV_ISA
