#include "kernels/sobol.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

// Owen's scrambling flips each digit by a random function of those before it. A sum or a product
// carries only upwards, so it is such a function (Laine and Karras; Burley). The first sum alone
// makes the point uniform.
EXDIV_INLINE uint32_t scrambled(uint32_t digits, const Scramble& scramble, int lane) {
  digits += scramble.key[0][lane];
  digits ^= digits * (scramble.key[1][lane] << 1U);
  digits = digits * (scramble.key[2][lane] | 1U) + scramble.key[3][lane];
  digits ^= digits * 0x9E3779B6U;
  return digits ^ digits * 0x6A09E668U;
}

EXDIV_INLINE uint32_t mirrored(uint32_t bits) {
  bits = (bits >> 1U & 0x55555555U) | (bits & 0x55555555U) << 1U;
  bits = (bits >> 2U & 0x33333333U) | (bits & 0x33333333U) << 2U;
  bits = (bits >> 4U & 0x0F0F0F0FU) | (bits & 0x0F0F0F0FU) << 4U;
  bits = (bits >> 8U & 0x00FF00FFU) | (bits & 0x00FF00FFU) << 8U;
  return bits >> 16U | bits << 16U;
}

// N⁻¹((1 + v) / 2), to 3e-7 out to 6.34 deviations. Over v it is a Chebyshev interpolant in
// √(4 − ln(1 − v²)).
EXDIV_INLINE Pack normal_quantile(const Pack& v) {
  constexpr double series[] = {
      -7.147605259516367e-06,  8.179214548728863e-06,   8.449844710317058e-05,
      -0.00012923473378573838, -0.00035382655014131077, 0.0008038290502855873,
      0.000276685858314776,    -0.002135942371532006,   0.0023991826509074457,
      -0.0002684593978050508,  -0.004861212072952698,   0.012635197297763353,
      -0.017494204759600545,   0.010483369500367325,    0.018152804390988465,
      -0.09190511079784988,    1.7212753190228522,      3.825752928532992};
  return v * polynomial(sqrt(4.0 - log((1.0 - v) * (1.0 + v))) - 3.5, series);
}

}  // namespace

void draw_quasi_normals(const uint32_t* point, const Scramble* scrambles, const Split* splits,
                        size_t dimensions, double* rows) {
  constexpr size_t batch = 32;
  int32_t cells[batch * lanes];
  double centred[batch * lanes];
  for (size_t done = 0; done < dimensions; done += batch) {
    const size_t count = dimensions - done < batch ? dimensions - done : batch;
    for (size_t k = 0; k < count; ++k) {
      for (int lane = 0; lane < lanes; ++lane) {
        cells[k * lanes + lane] =
            static_cast<int32_t>(scrambled(point[done + k], scrambles[done + k], lane));
      }
    }
    for (size_t i = 0; i < count * lanes; ++i) {
      centred[i] = (static_cast<int32_t>(mirrored(cells[i])) + 0.5) * 0x1p-31;
    }
    for (size_t k = 0; k < count; ++k) {
      store(rows + splits[done + k].second * lanes, normal_quantile(load(centred + k * lanes)));
    }
  }
}

void split_normals(const Split* splits, size_t count, double* rows) {
  for (size_t k = 0; k < count; ++k) {
    const auto [first, second, a, b] = splits[k];
    const Pack whole = load(rows + first * lanes), fresh = load(rows + second * lanes);
    store(rows + first * lanes, fma(whole, a, b * fresh));
    store(rows + second * lanes, fma(whole, b, -a * fresh));
  }
}

}  // namespace exdiv::kernels::EXDIV_ISA
