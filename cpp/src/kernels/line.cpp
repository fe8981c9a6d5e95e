#include "kernels/line.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

// table[index] for whole numbers `index`.
EXDIV_INLINE Pack gather(const double* table, const Pack& index) {
#if EXDIV_WIDTH == 8
  EXDIV_EACH_PART(Pack, _mm512_mask_i64gather_pd(Native{}, 0xFF, _mm512_cvttpd_epi64(index.part[k]),
                                                 table, sizeof(double)));
#else
  double places[lanes];
  store(places, index);
  Pack result;
  EXDIV_UNROLL for (int k = 0; k < parts; ++k) {
    double picked[width];
    EXDIV_UNROLL for (int j = 0; j < width; ++j) {
      picked[j] = table[static_cast<int>(places[k * width + j])];
    }
    result.part[k] = read_as<Native>(picked);
  }
  return result;
#endif
}

// Lagrange's polynomial through the six nodes around each position, in Everett's form.
EXDIV_INLINE Pack interpolate(const double* values, const Pack& position) {
  const Pack cell = (position - 0.5 + integer_shift) - integer_shift;
  const Pack t = position - cell, s = 1.0 - t;
  Pack v[6];
  EXDIV_UNROLL for (int k = 0; k < 6; ++k) v[k] = gather(values + k - 2, cell);
  Pack second[4];
  EXDIV_UNROLL for (int k = 0; k < 4; ++k) second[k] = fma(v[k + 1], -2.0, v[k] + v[k + 2]);
  const auto side = [&](const Pack& weight, int k) {
    const Pack fourth = fma(second[k], -2.0, second[k - 1] + second[k + 1]);
    const Pack square = weight * weight;
    const Pack curvature = fma(fma(square, 1.0 / 20, -4.0 / 20), fourth, second[k]);
    return weight * fma(fma(square, 1.0 / 6, -1.0 / 6), curvature, v[k + 1]);
  };
  return side(s, 1) + side(t, 2);
}

// Continues the values linearly in the share price, `reach` nodes each way.
void continue_linearly(double* values, int count, int reach, double twice_cosh) {
  double left = values[0], left_inner = values[1];
  double right = values[count - 1], right_inner = values[count - 2];
  for (int j = 0; j < reach; ++j) {
    const double next_left = twice_cosh * left - left_inner;
    const double next_right = twice_cosh * right - right_inner;
    left_inner = left;
    right_inner = right;
    values[-1 - j] = left = next_left;
    values[count + j] = right = next_right;
  }
}

// The Gaussian's weights from the centre outwards. Returns the factor that makes e^{x/2} exact.
double fill_weights(double* weights, int reach, const Line& line, double variance) {
  Pack up = load(line.up) * line.down[0], down = load(line.down) * line.up[0], total = 0.0;
  const double rise = line.up[lanes] * line.down[0], fall = line.down[lanes] * line.up[0];
  const double decay = -0.5 * line.step * line.step / variance;
  for (int j = 0; j <= reach; j += lanes) {
    const Pack distance = lane_numbers() + j;
    const Pack weight = if_less(reach, distance, 0.0, exp(distance * distance * decay));
    store(weights + j, weight);
    total = fma(weight, up + down, total);
    up = up * rise;
    down = down * fall;
  }
  return 1 / (sum(total) - 1);
}

template <int packs>
EXDIV_INLINE void sum_window(const double* from, const double* weights, int reach, double factor,
                             double* to) {
  Pack sums[packs];
  EXDIV_UNROLL for (int p = 0; p < packs; ++p) sums[p] = load(from + p * lanes);
  for (int j = 1; j <= reach; ++j) {
    EXDIV_UNROLL for (int p = 0; p < packs; ++p) {
      sums[p] = fma(weights[j], load(from + p * lanes - j) + load(from + p * lanes + j), sums[p]);
    }
  }
  EXDIV_UNROLL for (int p = 0; p < packs; ++p) store(to + p * lanes, sums[p] * factor);
}

}  // namespace

void fill_roots(Line& line) {
  const Pack x = fma(lane_numbers(), 0.5 * line.step, 0.5 * line.origin);
  Pack up = exp(x), down = exp(-x);
  const double rise = ::exp(0.5 * lanes * line.step), fall = 1 / rise;
  for (int i = 0; i < line.count; i += lanes) {
    store(line.up + i, up);
    store(line.down + i, down);
    up = up * rise;
    down = down * fall;
  }
  line.cosh_half_step = 0.5 * (line.up[0] * line.down[1] + line.up[1] * line.down[0]);
}

void resample(const Line& later, const Jump& jump, const Line& line) {
  continue_linearly(later.values, later.count, 3, 2 * later.cosh_half_step);
  const double* root = jump.call ? line.down : line.up;  // √F
  const double* inverse_root = jump.call ? line.up : line.down;
  const double* later_root = jump.call ? later.down : later.up;
  const double low_root = later_root[jump.call ? later.count - 1 : 0];
  const double high_root = later_root[jump.call ? 0 : later.count - 1];
  const double steps_per_log = (jump.call ? -1 : 1) / later.step,
               offset = -later.origin / later.step;
  const auto forward = [&](int i) {
    return fma(load(root + i) * load(root + i), jump.retained, -jump.cash) * jump.growth;
  };
  const auto on_line = [&](const Pack& price) {
    return min(max(price, low_root * low_root), high_root * high_root);
  };
  // Two short loops overlap their latencies better than one long one.
  for (int i = 0; i < line.count; i += lanes) {
    store(line.values + i, fma(log(on_line(forward(i))), steps_per_log, offset));
  }
  for (int i = 0; i < line.count; i += lanes) {
    const Pack inside = on_line(forward(i)), beyond = forward(i) - inside;
    const Pack linear = beyond * if_less(beyond, 0.0, jump.slope_below, jump.slope_above);
    const Pack value = fma(interpolate(later.values, load(line.values + i)), sqrt(inside), linear);
    store(line.values + i, value * (load(inverse_root + i) * jump.discount));
  }
}

double time_to_contact(const Line& line, int first, double a, double b) {
  Pack fastest = 0.0;  // the greatest rate of closing the gap
  for (int i = first / lanes * lanes; i < line.count; i += lanes) {
    const Pack down = load(line.down + i), up = load(line.up + i);
    const Pack gap = max(load(line.values + i) - (down - up), 1e-30);
    const Pack rise = if_less(lane_numbers() + i, first, 0.0, a * down - b * up);
    fastest = max(fastest, rise / gap);
  }
  double rates[lanes], greatest = 0;
  store(rates, fastest);
  for (const double rate : rates) greatest = rate > greatest ? rate : greatest;
  return greatest > 0 ? 1 / greatest : HUGE_VAL;
}

void convolve(const Line& line, double variance, int reach, int first, int end, double* scratch) {
  double* weights = scratch;
  double* source = scratch + 2 * reach + lanes;
  const double factor = fill_weights(weights, reach, line, variance);
  memcpy(source, line.values, line.count * sizeof(double));
  continue_linearly(source, line.count, reach, 2 * line.cosh_half_step);
  constexpr int packs = parts >= 4 ? 1 : 4 / parts;  // enough sums at once to hide their latency
  int i = first;
  for (; i + packs * lanes <= end; i += packs * lanes) {
    sum_window<packs>(source + i, weights, reach, factor, line.values + i);
  }
  for (; i < end; i += lanes) sum_window<1>(source + i, weights, reach, factor, line.values + i);
}

}  // namespace exdiv::kernels::EXDIV_ISA
