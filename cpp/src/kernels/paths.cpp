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

}  // namespace

void walk(const PathStep* steps, size_t count, double start, const double* normals, double sign,
          PathEnds& ends, double* trace) {
  State state{start, 0.0, 1.0, 0.0};
  auto& [x, moved, survival, hit] = state;
  for (size_t i = 0; i < count; ++i) {
    if (trace == nullptr && !steps[i].continuous && !steps[i].pays) {
      i = (steps[i].discount_after > 0 ? glide<true> : glide<false>)(steps, i, count, normals, sign,
                                                                     state);
      if (i == count) break;
    }
    const PathStep& step = steps[i];
    const Pack from = x, move = fma(sign * step.deviation, load(normals + i * lanes), step.drift);
    x = x + move;
    moved = moved + move;
    if (step.continuous) {
      const Pack left = if_inside(
          x, step.end, step.bridged ? survival * bridge_survival(step, from, x) : survival);
      hit = fma(survival - left, step.discount_during, hit);
      survival = left;
    }
    if (step.pays) {
      const Pack share = fma(exp(x), step.retained, -step.cash);
      x = if_less(1e-300, share, log(share), log_of_zero);
    }
    if (step.watched) {
      const Pack left = if_inside(x, step.after, survival);
      hit = fma(survival - left, step.discount_after, hit);
      survival = left;
    }
    if (trace != nullptr) store(trace + i * lanes, exp(x));
  }
  store(ends.share, exp(x));
  store(ends.undivided, exp(moved));
  store(ends.survival, survival);
  store(ends.hit, hit);
}

}  // namespace exdiv::kernels::EXDIV_ISA
