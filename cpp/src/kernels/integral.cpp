// With d± (t, m) = (ln m + (r − q) t) / σ√t ± σ√t / 2, smooth pasting says B(τ) = N / D, where
//     N = e^{−rτ} φ(d₋) / σ√τ            + r ∫ e^{−rt} φ(d₋) / σ√t dt,
//     D = e^{−qτ} (φ(d₊) / σ√τ + Φ(d₊))  + q ∫ e^{−qt} (φ(d₊) / σ√t + Φ(d₊)) dt,
// with m = B(τ) in the first terms and B(τ) / B(τ − t) in the integrals over (0, τ).
// Newton's method solves ln N − ln D − ln B = 0 at the eight points together.
#include "kernels/integral.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

constexpr int points = PremiumTables::points, inner = PremiumTables::inner;
static_assert(points == lanes);

// Σ columns[j] × x[j]
EXDIV_INLINE Pack multiply(const double (&columns)[points][points], const double* x) {
  Pack even = 0.0, odd = 0.0;
  EXDIV_UNROLL for (int j = 0; j < points; j += 2) {
    even = fma(load(columns[j]), x[j], even);
    odd = fma(load(columns[j + 1]), x[j + 1], odd);
  }
  return even + odd;
}

// Gauss-Jordan elimination. The matrix is close to the identity, so it needs no pivoting.
EXDIV_INLINE Pack solve(Pack (&columns)[points], Pack right) {
  EXDIV_UNROLL for (int p = 0; p < points; ++p) {
    const Pack unit = if_less(abs(lane_numbers() - p), 0.5, 1.0, 0.0);
    const Pack multiples = (unit - columns[p]) * (1 / lane(columns[p], p));
    EXDIV_UNROLL for (int j = p + 1; j < points; ++j) {
      columns[j] = fma(multiples, lane(columns[j], p), columns[j]);
    }
    right = fma(multiples, lane(right, p), right);
  }
  return right;
}

// A term of N and of D, and their derivatives by ln m.
struct Terms {
  Pack n, d, n_slope, d_slope;
};

class Boundary {
 public:
  Boundary(const UnitPut& put, const PremiumTables& tables)
      : put_(put),
        tables_(tables),
        log_limit_(put.yield > put.rate ? ::log(put.rate / put.yield) : 0),
        z_(load(tables.z)),
        tau_(z_ * z_),
        deviation_(put.vol * z_),
        precision_(1.0 / deviation_),
        depth_(first_guess()) {}

  /// One step. Returns the greatest move, in standard deviations to expiry.
  double improve() {
    Pack jacobian[points];
    const Pack residual = linearise(jacobian);
    const Pack move = solve(jacobian, residual);
    depth_ = min(max(depth_ - move, 0.6 * depth_), 1.5 * depth_);
    return sum(abs(move)) / put_.vol;
  }

  double today() const { return log_limit_ - lane(depth_, points - 1); }
  double log_limit() const { return log_limit_; }

  Pack powers() const {
    double squares[points];
    store(squares, depth_ * depth_);
    return multiply(tables_.to_powers, squares);
  }

 private:
  // Near expiry h² ≈ σ²τ ln(σ² / 8π(r − q)²τ) if r > q, and h ≈ 0.64 σ√τ if r < q.
  Pack first_guess() const {
    const double excess = put_.rate > put_.yield ? put_.rate - put_.yield : 0;
    const Pack pull = excess * tau_ * precision_ + 0.7 * put_.rate * tau_;
    const Pack depth = deviation_ * sqrt(log(1.0 + 0.04 / (pull * pull) + 0.25 / pull));
    return log_limit_ < 0 ? max(depth + log_limit_, 0.64 * deviation_) : depth;
  }

  // `precision` is 1 / σ√t.
  EXDIV_INLINE Terms terms(const Pack& log_ratio, const Pack& t, const Pack& precision,
                           bool with_d) const {
    const double drift = put_.rate - put_.yield, half_variance = 0.5 * put_.vol * put_.vol;
    const Pack minus = fma(t, drift - half_variance, log_ratio) * precision;
    const Pack scaled = inverse_sqrt_2pi * precision;
    const Pack n = exp(fma(-0.5 * minus, minus, -put_.rate * t)) * scaled;
    if (!with_d) return {n, 0.0, -n * minus * precision, 0.0};
    const Pack plus = fma(t, drift + half_variance, log_ratio) * precision;
    const Pack gaussian = exp(-0.5 * plus * plus), discount = exp(-put_.yield * t);
    const Pack density = gaussian * scaled;
    return {n, discount * (density + normal_cdf(plus, gaussian)), -n * minus * precision,
            discount * density * (1.0 - plus * precision)};
  }

  Pack linearise(Pack (&jacobian)[points]) const {
    double depths[points], squares[points];
    store(depths, depth_);
    store(squares, depth_ * depth_);
    Terms total = terms(log_limit_ - depth_, tau_, precision_, true);
    Pack n_slopes[inner], d_slopes[inner];  // by h²/2 at the earlier time
    for (int k = 0; k < inner; ++k) {
      const double root = tables_.root_elapsed[k];
      const Pack earlier =
          sqrt(max(multiply(tables_.to_inner[k], squares), 1e-4 * depth_ * depth_));
      const Terms term =
          terms(earlier - depth_, tau_ * (root * root), precision_ * (1 / root), put_.yield != 0);
      const Pack n_weight = tau_ * (tables_.weight[k] * root * put_.rate);
      const Pack d_weight = tau_ * (tables_.weight[k] * root * put_.yield);
      total = {fma(n_weight, term.n, total.n), fma(d_weight, term.d, total.d),
               fma(n_weight, term.n_slope, total.n_slope),
               fma(d_weight, term.d_slope, total.d_slope)};
      const Pack inverse = 1.0 / earlier;
      n_slopes[k] = n_weight * term.n_slope * inverse;
      d_slopes[k] = d_weight * term.d_slope * inverse;
    }

    const Pack per_n = 1.0 / total.n, per_d = 1.0 / total.d;
    const Pack diagonal = 1.0 - total.n_slope * per_n + total.d_slope * per_d;
    for (int k = 0; k < inner; ++k) n_slopes[k] = n_slopes[k] * per_n - d_slopes[k] * per_d;
    for (int j = 0; j < points; ++j) {
      Pack column = 0.0;
      EXDIV_UNROLL for (int k = 0; k < inner; ++k) {
        column = fma(n_slopes[k], load(tables_.to_inner[k][j]), column);
      }
      jacobian[j] = fma(column, depths[j], if_less(abs(lane_numbers() - j), 0.5, diagonal, 0.0));
    }
    return log(total.n * per_d) - log_limit_ + depth_;
  }

  const UnitPut& put_;
  const PremiumTables& tables_;
  const double log_limit_;                      // ln X, the boundary at expiry
  const Pack z_, tau_, deviation_, precision_;  // √τ, τ, σ√τ and its inverse
  Pack depth_;                                  // h
};

// The premium is ∫ r e^{−rt} Φ(−d₋) − q S e^{−qt} Φ(−d₊) dt over (0, 1), with m = S / B(1 − t).
// Writing √t = 2k / (1 + k²) makes both √t and √(1 − t) rational, and k = c sinh(w) crowds the
// nodes where the integrand switches on, which is early if the spot is close to the boundary.
void integrate(const UnitPut& put, const Boundary& boundary, const PremiumTables& tables,
               Premium& premium) {
  double powers[points];
  store(powers, boundary.powers());
  const double log_spot = ::log(put.spot), r = put.rate, q = put.yield;
  const double c = (log_spot - boundary.today()) / put.vol / 8 + 1e-6, range = asinh(1 / c);
  Pack value = 0.0, delta = 0.0, gamma = 0.0;
  for (int i = 0; i < PremiumTables::outer; i += lanes) {
    const Pack rising = exp(range * load(tables.outer_node + i)), falling = 1.0 / rising;
    const Pack k = (0.5 * c) * (rising - falling), inverse = 1.0 / fma(k, k, 1.0);
    const Pack root = 2.0 * k * inverse, t = root * root, z = (1.0 - k * k) * inverse;
    const Pack weight =
        (2 * c * range) * load(tables.outer_weight + i) * (rising + falling) * root * z * inverse;
    Pack square = 0.0;
    for (int n = points - 1; n >= 0; --n) square = fma(square, fma(z, 2.0, -1.0), powers[n]);
    const Pack log_level = boundary.log_limit() - sqrt(max(square * z, 0.0));
    const Pack deviation = put.vol * root, precision = 1.0 / deviation;
    const Pack minus = fma(t, r - q, log_spot - log_level) * precision - 0.5 * deviation;
    const Pack gaussian = exp(-0.5 * minus * minus), discounted = weight * exp(-r * t);
    Pack share = 0.0, paid = 0.0;  // q e^{−qt} Φ(−d₊), and the yield q B at the boundary
    if (q != 0) {
      const Pack plus = minus + deviation;
      share = q * weight * exp(-q * t) * normal_cdf(-plus, exp(-0.5 * plus * plus));
      paid = q * exp(log_level);
    }
    const Pack density = discounted * gaussian * precision * (inverse_sqrt_2pi / put.spot);
    value = value + r * discounted * normal_cdf(-minus, gaussian) - put.spot * share;
    delta = delta - share - density * (r - paid);
    gamma = fma(density, fma(r - paid, minus * precision, r), gamma);
  }
  premium.value = sum(value);
  premium.delta = sum(delta);
  premium.gamma = sum(gamma) / put.spot;
}

}  // namespace

Premium early_exercise_premium(const UnitPut& put, const PremiumTables& tables, double accuracy,
                               int iterations) {
  Boundary boundary(put, tables);
  Premium premium{0, 0, 0, 0, 0};
  for (int done = 1; done <= iterations && premium.iterations == 0; ++done) {
    const double move = boundary.improve();
    if (accuracy > 0 ? move < accuracy : done == iterations) premium.iterations = done;
  }
  premium.boundary = ::exp(boundary.today());
  if (premium.iterations > 0 && put.spot > premium.boundary) {
    integrate(put, boundary, tables, premium);
  }
  return premium;
}

}  // namespace exdiv::kernels::EXDIV_ISA
