#include <cmath>

#include "exdiv/random.hpp"
#include "model/checks.hpp"

namespace exdiv {

Lcg::Lcg(std::uint64_t seed) : state_(seed) {
  detail::require_between("the seed of the lcg", static_cast<double>(seed), 1, modulus - 1);
}

void Lcg::skip(std::uint64_t count) {
  for (std::uint64_t power = multiplier; count > 0; count /= 2) {
    if (count % 2 == 1) state_ = state_ * power % modulus;
    power = power * power % modulus;
  }
}

double MarsagliaBray::next() {
  if (second_) {
    const double normal = *second_;
    second_.reset();
    return normal;
  }
  double u = 0, v = 0, square = 0;
  do {
    u = 2 * uniforms_.uniform() - 1;
    v = 2 * uniforms_.uniform() - 1;
    square = u * u + v * v;
  } while (square > 1);
  const double scale = std::sqrt(-2 * std::log(square) / square);
  second_ = v * scale;
  return u * scale;
}

}  // namespace exdiv
