#include "kernels/threefry.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

static_assert(path_lanes == lanes);

// Independent blocks go through the rounds together, so that their latencies overlap.
constexpr int together = width == lanes ? 4 : width == 4 ? 2 : 1;

template <int count>
EXDIV_INLINE void mix(Bits (&low)[count], Bits (&high)[count], uint64_t key0, uint64_t key1) {
  constexpr unsigned rotations[] = {16, 42, 12, 31, 16, 32, 24, 21};
  const uint64_t keys[] = {key0, key1, 0x1BD11BDAA9FC1A22 ^ key0 ^ key1};
  EXDIV_UNROLL for (unsigned group = 0; group <= 5; ++group) {
    EXDIV_UNROLL for (int i = 0; i < count; ++i) {
      low[i] = low[i] + Bits(keys[group % 3]);
      high[i] = high[i] + Bits(keys[(group + 1) % 3] + group);
    }
    if (group == 5) break;
    EXDIV_UNROLL for (unsigned round = 0; round < 4; ++round) {
      const unsigned by = rotations[(4 * group + round) % 8];
      EXDIV_UNROLL for (int i = 0; i < count; ++i) {
        low[i] = low[i] + high[i];
        high[i] = ((high[i] << by) | (high[i] >> (64 - by))) ^ low[i];
      }
    }
  }
}

// The top 52 bits, as the middle of one of 2⁵² cells of (0, 1).
EXDIV_INLINE Pack uniform(const Bits& word) {
  return from_bits((word >> 12U) | bits_of(1.0)) - (1 - 0x1p-53);
}

// Box and Muller's transform. The angle covers half the circle, and a spare bit picks the half.
EXDIV_INLINE void store_normals(const Bits& low, const Bits& high, double* normals) {
  // Taylor series in the square of the angle, good to 2e-17 on |angle| ≤ π/2.
  constexpr double sine[] = {1 / 51090942171709440000.0,
                             -1 / 121645100408832000.0,
                             1 / 355687428096000.0,
                             -1 / 1307674368000.0,
                             1 / 6227020800.0,
                             -1 / 39916800.0,
                             1 / 362880.0,
                             -1 / 5040.0,
                             1 / 120.0,
                             -1 / 6.0,
                             1};
  constexpr double cosine[] = {1 / 2432902008176640000.0,
                               -1 / 6402373705728000.0,
                               1 / 20922789888000.0,
                               -1 / 87178291200.0,
                               1 / 479001600.0,
                               -1 / 3628800.0,
                               1 / 40320.0,
                               -1 / 720.0,
                               1 / 24.0,
                               -1 / 2.0,
                               1};
  const Pack radius = sqrt(-2.0 * log(uniform(low)));
  const Pack angle = 3.141592653589793 * (uniform(high) - 0.5), square = angle * angle;
  store(normals, from_bits(bits_of(radius * polynomial(square, cosine)) ^ (high << 63U)));
  store(normals + lanes, radius * angle * polynomial(square, sine));
}

template <int count>
EXDIV_INLINE void draw(uint64_t seed, const Bits& paths, uint64_t first_pair, double* normals) {
  Bits low[count], high[count];
  EXDIV_UNROLL for (int i = 0; i < count; ++i) {
    low[i] = paths;
    high[i] = Bits(first_pair + i);
  }
  mix(low, high, seed, 0);
  EXDIV_UNROLL for (int i = 0; i < count; ++i) {
    store_normals(low[i], high[i], normals + 2 * lanes * i);
  }
}

}  // namespace

void encrypt(uint64_t* counter, const uint64_t* key) {
  Bits low[] = {Bits(counter[0])}, high[] = {Bits(counter[1])};
  mix(low, high, key[0], key[1]);
  counter[0] = read_as<uint64_t>(low);
  counter[1] = read_as<uint64_t>(high);
}

void draw_normals(uint64_t seed, uint64_t first_path, uint64_t first_pair, size_t pairs,
                  double* normals) {
  const Bits paths =
      bits_of(lane_numbers() + integer_shift) - bits_of(integer_shift) + Bits(first_path);
  size_t pair = 0;
  for (; pair + together <= pairs; pair += together) {
    draw<together>(seed, paths, first_pair + pair, normals + 2 * lanes * pair);
  }
  for (; pair < pairs; ++pair) draw<1>(seed, paths, first_pair + pair, normals + 2 * lanes * pair);
}

}  // namespace exdiv::kernels::EXDIV_ISA
