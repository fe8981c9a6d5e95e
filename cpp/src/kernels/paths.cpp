#include "kernels/paths.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

EXDIV_INLINE Pack if_inside(const Pack& x, const Corridor& corridor, const Pack& value) {
  return if_less(0.0, min(x - corridor.lower, corridor.upper - x), value, 0.0);
}

// A Brownian bridge of variance v, at distances a and b from a straight barrier at its two ends,
// touches it with probability exp(−2ab / v). Between barriers w apart, by the method of images,
// it survives with probability Σₖ exp(−2kw(kw + b − a) / v) − exp(−2(kw + a)(kw + b) / v).
EXDIV_INLINE Pack bridge_survival(const PathStep& step, const Pack& from, const Pack& to) {
  const double scale = -2 / (step.deviation * step.deviation);
  const Pack a = from - step.start.lower, b = to - step.end.lower;
  if (step.images == 0) {
    const Pack nearer = min(a * b, (step.start.upper - from) * (step.end.upper - to));
    return 1.0 - exp(scale * max(nearer, 0.0));
  }
  const double gap = step.end.upper - step.end.lower;
  Pack survival = 0.0;
  for (int k = -step.images; k <= step.images; ++k) {
    const double shift = k * gap;
    survival =
        survival + exp(scale * shift * (shift + b - a)) - exp(scale * (shift + a) * (shift + b));
  }
  return min(max(survival, 0.0), 1.0);
}

// The chance that the bridge touches the lower of two barriers first. That is the sum over the
// images at c = a + 2kw of sign(c) exp(((b − a)² − (|b| + |c|)²) / 2v). A closed corridor is sure
// to be left, and takes the gambler's ruin to first order in the drift.
Pack lower_first(const PathStep& step, const Pack& from, const Pack& to) {
  const Pack a = from - step.start.lower, b = to - step.end.lower;
  if (!step.bridged || step.images == 0) return if_less(0.0, b, 0.0, 1.0);
  const double gap = step.end.upper - step.end.lower;
  const double scale = 0.5 / (step.deviation * step.deviation);
  if (gap == 0) {
    const double start_gap = step.start.upper - step.start.lower;
    return 1.0 - a / start_gap * fma(2 * scale * step.drift, start_gap - a, 1.0);
  }
  Pack chance = 0.0;
  for (int k = -step.images; k <= step.images; ++k) {
    const Pack reach = abs(b) + abs(a + 2 * k * gap);
    chance = fma(exp(scale * ((b - a) * (b - a) - reach * reach)), k < 0 ? -1.0 : 1.0, chance);
  }
  return chance;
}

struct LocalMove {
  Pack a, b, c, place;
};

EXDIV_INLINE LocalMove look_up(const LocalTable& table, const Pack& x) {
  const Pack distance = x - table.centre, u = distance / (abs(distance) + table.width);
  double index[lanes], a[lanes], b[lanes], c[lanes], place[lanes];
  store(index, min(max(fma(u, table.side + 1, table.side), 0.0), 2 * table.side - 1e-9));
  for (int i = 0; i < lanes; ++i) {
    const int j = static_cast<int>(index[i]);
    const LocalNode &low = table.nodes[j], &high = table.nodes[j + 1];
    const double weight = index[i] - j;
    a[i] = low.a + weight * (high.a - low.a);
    b[i] = low.b + weight * (high.b - low.b);
    c[i] = low.c + weight * (high.c - low.c);
    place[i] = low.place + weight * (high.place - low.place);
  }
  return {load(a), load(b), load(c), load(place)};
}

struct State {
  Pack x, moved, survival, hit;
};

// Through steps that pay nothing and are watched at their ends, if at all. Returns where it
// stopped. It stands apart so that its few values stay in registers. A path's least margin to the
// barrier says whether it survived; only a rebate needs to know when it did not.
template <bool rebated>
[[gnu::noinline]] size_t glide(const PathStep* steps, size_t i, size_t count, const double* normals,
                               double sign, State& state) {
  Pack x = state.x, margin = 1.0, survival = state.survival, hit = state.hit;
  for (; i < count && !steps[i].continuous && !steps[i].pays; ++i) {
    const PathStep& step = steps[i];
    x = x + fma(sign * step.deviation, load(normals + i * lanes), step.drift);
    margin = min(margin, min(x - step.after.lower, step.after.upper - x));
    if (!rebated) continue;
    const Pack left = if_less(0.0, margin, survival, 0.0);
    hit = fma(survival - left, step.discount_after, hit);
    survival = left;
  }
  state = {x, state.moved + (x - state.x), if_less(0.0, margin, survival, 0.0), hit};
  return i;
}

// What early exercise has done to the paths so far.
struct Holder {
  Pack exercised = 0.0, paid = 0.0;

  // A knock-in is held with the chance that it was touched.
  EXDIV_INLINE void offer(const Rights& rights, const Region& region, double escrow,
                          double discount, State& state) {
    if (region.count == 0) return;
    Pack inside = 0.0;
    for (size_t k = region.first; k < region.first + region.count; ++k) {
      inside = if_less(rights.edges[k], state.x, 1.0 - inside, inside);
    }
    const Pack taken =
        inside * (rights.knock_in ? 1.0 - state.survival - exercised : state.survival);
    if (lanes_less(1e-15, taken) == 0) return;
    const Pack payoff = max(rights.sign * (exp(state.x) + (escrow - rights.strike)), 0.0);
    paid = fma(taken * discount, payoff, paid);
    exercised = exercised + taken;
    if (!rights.knock_in) state.survival = state.survival - taken;
  }

  // As the share diffuses to a barrier, which it touches with the chance `lost`.
  EXDIV_INLINE void meet_barrier(const Rights& rights, const PathStep& step, const Pack& from,
                                 const Pack& to, const Pack& survival, const Pack& lost) {
    Pack amount = lost * rights.at_upper;
    if (rights.at_lower != rights.at_upper && lanes_less(1e-15, lost) != 0) {
      const Pack lower = min(max(survival * lower_first(step, from, to), 0.0), lost);
      amount = fma(lower, rights.at_lower - rights.at_upper, amount);
    }
    paid = fma(amount, step.discount_during, paid);
  }
};

EXDIV_INLINE Pack log_or_ruin(const Pack& share) {
  return if_less(1e-300, share, log(share), log_of_zero);
}

void travel(const PathStep* steps, size_t count, const Rights* rights, const Pack& start,
            const double* normals, double sign, PathEnds& ends, double* trace) {
  State state{start, 0.0, 1.0, 0.0};
  auto& [x, moved, survival, hit] = state;
  Holder holder;
  Pack variance = 0.0;
  LocalMove local{};
  const LocalNode* looked_up = nullptr;  // the table that `local` is from, if it is still at x
  for (size_t i = 0; i < count; ++i) {
    if (trace == nullptr && rights == nullptr && steps[i].local.nodes == nullptr &&
        !steps[i].continuous && !steps[i].pays) {
      State gliding = state;
      i = (steps[i].discount_after > 0 ? glide<true> : glide<false>)(steps, i, count, normals, sign,
                                                                     gliding);
      state = gliding;
      if (i == count) break;
    }
    const PathStep& step = steps[i];
    const Pack z = sign * load(normals + i * lanes), move = fma(step.deviation, z, step.drift);
    Pack from = x, to = x + move;
    if (step.local.nodes == nullptr) {
      x = to;
    } else {
      if (looked_up != step.local.nodes) local = look_up(step.local, x);
      from = local.place;
      x = x + fma(fma(local.c, z, local.b), z, local.a);
      looked_up = step.continuous && !step.pays ? step.local.nodes : nullptr;
      if (step.continuous) local = look_up(step.local, x);
      to = local.place;
    }
    if (rights == nullptr) {
      moved = moved + move;
    } else {
      const Pack over = rights->knock_in ? holder.exercised : 1.0 - survival;
      const double square = step.deviation * step.deviation;
      moved = moved + if_less(over, 0.5, move, step.drift + 0.5 * square);
      variance = variance + if_less(over, 0.5, 0.0, square);
    }
    if (step.continuous) {
      const Pack left = if_inside(
          to, step.end, step.bridged ? survival * bridge_survival(step, from, to) : survival);
      if (rights != nullptr)
        holder.meet_barrier(*rights, step, from, to, survival, survival - left);
      hit = fma(survival - left, step.discount_during, hit);
      survival = left;
    }
    if (rights != nullptr) {
      holder.offer(*rights, rights->choices[i].before, step.escrow_before, step.discount_after,
                   state);
    }
    if (step.pays) x = log_or_ruin(fma(exp(x), step.retained, -step.cash));
    if (step.watched) {
      const Pack left = if_inside(x, step.after, survival);
      hit = fma(survival - left, step.discount_after, hit);
      survival = left;
    }
    if (rights != nullptr) {
      holder.offer(*rights, rights->choices[i].after, step.escrow_after, step.discount_after,
                   state);
    }
    if (trace != nullptr) store(trace + i * lanes, exp(x));
  }
  store(ends.share, exp(x));
  store(ends.undivided, exp(moved));
  store(ends.survival, survival);
  store(ends.hit, hit);
  store(ends.exercised, holder.exercised);
  store(ends.paid, holder.paid);
  store(ends.variance, variance);
}

}  // namespace

void walk(const PathStep* steps, size_t count, const Rights* rights, double start,
          const double* normals, double sign, PathEnds& ends, double* trace) {
  travel(steps, count, rights, start, normals, sign, ends, trace);
}

void walk_from(const PathStep* steps, size_t count, const Rights* rights, const double* starts,
               const double* normals, PathEnds& ends, double* trace) {
  travel(steps, count, rights, log_or_ruin(load(starts)), normals, 1, ends, trace);
}

}  // namespace exdiv::kernels::EXDIV_ISA
