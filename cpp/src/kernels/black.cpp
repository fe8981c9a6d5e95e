// By parity every quote is an out-of-the-money one. With x = −|ln(F/K)| and s = σ√T, its price over
// the discounted √(FK) is b = e^{x/2} Φ(d₊) − e^{−x/2} Φ(d₋), with d± = x/s ± s/2. It rises to
// e^{x/2} at the rate G/√2π, where G = exp(−x²/2s² − s²/8). Halley's method is applied to ln b in
// the lower half of that range, and to ln(e^{x/2} − b) in the upper; both are nearly quadratic.
#include "kernels/black.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

static_assert(BlackQuotes::size == lanes);

// The inverse of Bachelier's formula, fitted to within a few percent.
EXDIV_INLINE Pack guess_low(const Pack& x, const Pack& price) {
  const Pack distance = max(-x, 1e-6 * price);
  const Pack l = log(1.0 + distance * inverse_sqrt_2pi / price);
  return distance * sqrt(1.0 + l * (0.5 + 1.0 / fma(l, 0.26, 1.0))) / l;
}

// The gap to the ceiling falls as exp(−s²/8). `log_gap` is relative, and below −ln 2.
EXDIV_INLINE Pack guess_high(const Pack& x, const Pack& log_gap) {
  return sqrt(max(-2.0 * x - 7.0 * (log_gap + 0.43), 1.0));
}

// `side` is 1 in the lower half and −1 in the upper.
EXDIV_INLINE Pack halley_step(const Pack& s, const Pack& x, const Pack& ceiling, const Pack& side,
                              const Pack& target) {
  const Pack inverse = 1.0 / s, ratio = x * inverse, plus = fma(s, 0.5, ratio);
  const Pack gaussian = exp(-0.5 * fma(ratio, ratio, 0.25 * s * s));
  const Pack near = scaled_tail(abs(plus)), far = scaled_tail(s - plus);
  // This is b where d₊ < 0, and the gap to the ceiling elsewhere.
  const Pack tails = gaussian * if_less(plus, 0.0, near - far, near + far);
  const Pack value =
      max(if_less(if_less(plus, 0.0, -side, side), 0.0, tails, ceiling - tails), 1e-305);
  const Pack slope = side * gaussian * inverse_sqrt_2pi / value;
  const Pack newton = (target - log(value)) / slope;
  const Pack bend = ratio * ratio * inverse - 0.25 * s - slope;  // f″ / f′
  const Pack step = newton / max(fma(0.5 * newton, bend, 1.0), 0.5);
  return min(max(step, -0.5 * s), s);
}

}  // namespace

void imply_black(BlackQuotes& quotes) {
  const Pack expiry = load(quotes.expiry), quote = load(quotes.price);
  const Pack share = load(quotes.spot) * exp(-load(quotes.yield) * expiry);
  const Pack strike = load(quotes.strike) * exp(-load(quotes.rate) * expiry);
  const Pack floor = max(load(quotes.sign) * (share - strike), 0.0);
  const Pack least = min(share, strike), squared = least / max(share, strike);
  const Pack x = log(squared), ceiling = sqrt(squared), portion = (quote - floor) / least;

  const Pack held = min(max(portion, 1e-280), 1 - 1e-16);
  const Pack side = if_less(held, 0.5, 1.0, -1.0), log_part = log(min(held, 1.0 - held));
  const Pack target = fma(x, 0.5, log_part);
  Pack s = if_less(held, 0.5, guess_low(x, held * ceiling), guess_high(x, log_part));
  // A lane stops after a step so small that the next, its cube, would be lost in rounding.
  Pack active = if_less(portion, 1.0, if_less(0.0, portion, 1.0, 0.0), 0.0);
  for (int i = 0; i < 40 && sum(active) > 0; ++i) {
    const Pack step = if_less(0.0, active, halley_step(s, x, ceiling, side, target), 0.0);
    s = s + step;
    active = if_less(abs(step), 2e-5 * s, 0.0, active);
  }
  const Pack vol = if_less(0.0, active, NAN, s / sqrt(expiry));
  store(quotes.floor, floor);
  store(quotes.vol, if_less(portion, 1.0, if_less(0.0, portion, vol, 0.0), HUGE_VAL));
}

}  // namespace exdiv::kernels::EXDIV_ISA
