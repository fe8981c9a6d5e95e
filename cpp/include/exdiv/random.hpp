// The random numbers of MonteCarlo.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>

namespace exdiv {

/// The linear congruential generator x ← 39373 x mod (2³¹ − 1).
class Lcg {
 public:
  static constexpr std::uint64_t multiplier = 39373, modulus = 2147483647;

  /// The seed, from 1 to modulus − 1, is the state before the first output.
  explicit Lcg(std::uint64_t seed = 1);

  std::uint64_t next() { return state_ = state_ * multiplier % modulus; }
  double uniform() { return static_cast<double>(next()) / modulus; }
  /// Passes over `count` outputs, in time logarithmic in the count.
  void skip(std::uint64_t count);

 private:
  std::uint64_t state_;
};

/// Standard normals by Marsaglia and Bray's polar method. A rejected pair of uniforms is dropped.
class MarsagliaBray {
 public:
  explicit MarsagliaBray(Lcg uniforms) : uniforms_(uniforms) {}

  double next();

 private:
  Lcg uniforms_;
  std::optional<double> second_;
};

/// The counter-based generator Philox-4×32-10 of Salmon, Moraes, Dror and Shaw.
std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key);

/// Writes `steps` standard normals for each of `paths` paths, path after path. Paths 2p and 2p + 1
/// take steps 2k and 2k + 1 from the Box-Muller transforms of Philox at the counter (p, k).
void philox_normals(std::uint64_t seed, std::uint64_t first_path, std::size_t paths,
                    std::size_t steps, double* normals);

}  // namespace exdiv
