#include "kernels/philox.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

static_assert(path_lanes == lanes);

constexpr int rounds = 10;

// Each word is the low half of a lane. Nothing reads the high half, so it is never cleared. A block
// is one register wide, since a Pack of them would not fit in the registers of AVX2.
struct Block {
  NativeBits word[4];
};

struct RoundKeys {
  NativeBits key[rounds][2];

  explicit RoundKeys(uint64_t seed) {
    for (uint64_t round = 0; round < rounds; ++round) {
      key[round][0] = seed + round * 0x9E3779B9 + NativeBits{};
      key[round][1] = (seed >> 32U) + round * 0xBB67AE85 + NativeBits{};
    }
  }
};

EXDIV_INLINE Block mixed(Block block, const RoundKeys& keys) {
  EXDIV_UNROLL for (const auto& key : keys.key) {
    const NativeBits first = low_product(block.word[0], 0xD2511F53);
    const NativeBits second = low_product(block.word[2], 0xCD9E8D57);
    block = {{(second >> 32U) ^ (block.word[1] ^ key[0]), second,
              (first >> 32U) ^ (block.word[3] ^ key[1]), first}};
  }
  return block;
}

// Each lane's two words side by side: the even path's, then the odd one's.
EXDIV_INLINE void store_pair(NativeBits even, NativeBits odd, uint32_t* to) {
  const NativeBits pair = (even & 0xFFFFFFFFU) | (odd << 32U);
  memcpy(to, &pair, sizeof pair);
}

EXDIV_INLINE float multiply_add(float a, float b, float c) {
  return has_fma ? fmaf(a, b, c) : a * b + c;
}

template <int count>
EXDIV_INLINE float horner(float x, const float (&coefficients)[count]) {
  float sum = coefficients[0];
  EXDIV_UNROLL for (int i = 1; i < count; ++i) sum = multiply_add(sum, x, coefficients[i]);
  return sum;
}

// The middle of the word's cell, in 2³¹ cells of (0, 1).
EXDIV_INLINE float uniform(uint32_t word) {
  return multiply_add(static_cast<float>(static_cast<int32_t>(word >> 1U)), 0x1p-31F, 0x1p-32F);
}

// −2 ln u = −2n ln 2 − 4 atanh s for u = 2ⁿ (1 + s) / (1 − s).
EXDIV_INLINE float squared_radius(float u) {
  constexpr float series[] = {-0.5984904F, -0.7994969F, -1.3333364F, -4.0F};
  constexpr uint32_t one = 0x3F800000, sqrt_half = 0x3F3504F3;
  const auto bits = read_as<uint32_t>(&u), exponent = (bits + (one - sqrt_half)) >> 23U;
  const uint32_t mantissa_bits = bits - (exponent << 23U) + one;
  const int32_t n = static_cast<int32_t>(exponent) - 127;
  const float mantissa = read_as<float>(&mantissa_bits), s = (mantissa - 1) / (mantissa + 1);
  return multiply_add(s, horner(s * s, series), static_cast<float>(n) * -1.3862944F);
}

// Box and Muller's transform in single precision, whose rounding of 1e-7 is far below the noise of
// any run, as plain loops that the compiler vectorises. The angle covers half the circle, and its
// word's last bit picks the half. The series are Chebyshev interpolants.
void transform(const uint32_t* radii, const uint32_t* angles, int count, float* cosines,
               float* sines) {
  constexpr float sine[] = {0.07765591F, -0.5982904F, 2.5500774F, -5.1677103F, 3.1415927F};
  constexpr float cosine[] = {-0.024395932F, 0.23493707F, -1.335212F, 4.058709F, -4.934802F, 1.0F};
  for (int i = 0; i < count; ++i) sines[i] = squared_radius(uniform(radii[i]));
  for (int i = 0; i < count; ++i) {
    const uint32_t word = angles[i];
    const float radius = sqrtf(sines[i]), turn = uniform(word) - 0.5F, square = turn * turn;
    const float across = radius * horner(square, cosine);
    const uint32_t signed_across = read_as<uint32_t>(&across) ^ (word << 31U);
    cosines[i] = read_as<float>(&signed_across);
    sines[i] = radius * turn * horner(square, sine);
  }
}

}  // namespace

void encrypt(uint32_t* counter, uint64_t key) {
  Block block;
  for (int i = 0; i < 4; ++i) block.word[i] = uint64_t{counter[i]} + NativeBits{};
  block = mixed(block, RoundKeys(key));
  for (int i = 0; i < 4; ++i) counter[i] = static_cast<uint32_t>(read_as<uint64_t>(block.word + i));
}

// In passes over a few blocks, since short loops let the processor overlap their latencies.
void draw_normals(uint64_t seed, uint64_t first_path, uint64_t first_pair, size_t pairs,
                  double* normals) {
  constexpr size_t batch = 32;
  const RoundKeys keys(seed);
  // The lanes count four pairs of paths in one pair of steps, and then in the next.
  const Bits lane = bits_of(lane_numbers() + integer_shift) - bits_of(integer_shift);
  const Bits paths = (lane & Bits(3)) + Bits(first_path / 2), later = lane >> 2U;
  alignas(64) uint32_t radii[batch * lanes], angles[batch * lanes];
  alignas(64) float cosines[batch * lanes], sines[batch * lanes];
  for (size_t done = 0; done < pairs; done += batch) {
    const int rows = static_cast<int>(pairs - done < batch ? pairs - done : batch);
    for (int k = 0; k < parts; ++k) {
      const NativeBits path = paths.part[k];
      NativeBits place = later.part[k] + (first_pair + done);
      for (int i = 2 * k * width; i < rows * lanes; i += 2 * lanes, place += 2) {
        const Block block = mixed({{path, path >> 32U, place, place >> 32U}}, keys);
        store_pair(block.word[0], block.word[2], radii + i);
        store_pair(block.word[1], block.word[3], angles + i);
      }
    }
    transform(radii, angles, rows * lanes, cosines, sines);
    for (int row = 0; row < rows; ++row, normals += 2 * lanes) {
      for (int i = 0; i < lanes; ++i) normals[i] = cosines[row * lanes + i];
      for (int i = 0; i < lanes; ++i) normals[lanes + i] = sines[row * lanes + i];
    }
  }
}

}  // namespace exdiv::kernels::EXDIV_ISA
