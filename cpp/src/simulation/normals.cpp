#include "simulation/normals.hpp"

#include <algorithm>
#include <cmath>

namespace exdiv::detail::simulation {
namespace {

using kernels::path_lanes;

// Later splits of the bridge move a path so little that Philox serves as well.
constexpr std::size_t sobol_dimensions = 256;
constexpr unsigned digits = 32;

/// A fraction's first binary digit is its lowest bit.
using Directions = std::array<std::uint32_t, digits>;

// Whether x has the order 2^degree − 1 modulo this polynomial over the field of two elements.
bool is_primitive(std::uint32_t polynomial, unsigned degree) {
  std::uint32_t power = 1, order = 0;
  do {
    power <<= 1U;
    if (power >> degree != 0) power ^= polynomial;
    ++order;
  } while (power != 1);
  return order == (1U << degree) - 1;
}

// Direction i must end at digit i. The earlier digits of the first `degree` are free, and are drawn
// at random, as Jäckel suggests. The rest follow from the polynomial's recurrence.
Directions directions_of(std::uint32_t polynomial, unsigned degree) {
  Directions v{};
  for (unsigned i = 0; i < degree; ++i) {
    v[i] = 1U << i | (philox({polynomial, i}, 0)[0] & ((1U << i) - 1));
  }
  for (unsigned i = degree; i < digits; ++i) {
    v[i] = v[i - degree] << degree;
    for (unsigned back = 1; back <= degree; ++back) {
      if ((polynomial >> (degree - back) & 1U) != 0) v[i] ^= v[i - back];
    }
  }
  return v;
}

std::vector<Directions> all_directions() {
  std::vector<Directions> all(1);
  for (unsigned i = 0; i < digits; ++i) all[0][i] = 1U << i;
  unsigned degree = 1;
  for (std::uint32_t polynomial = 3; all.size() < sobol_dimensions; polynomial += 2) {
    if (polynomial >> degree > 1) ++degree;
    if (is_primitive(polynomial, degree)) all.push_back(directions_of(polynomial, degree));
  }
  return all;
}

}  // namespace

Normals::Normals(const MonteCarlo& method, const std::vector<kernels::PathStep>& steps)
    : seed_(method.seed), steps_(steps.size()), rows_((steps_ + 1) * path_lanes) {
  if (method.generator == Generator::lcg) stream_.emplace(Lcg(seed_));
  if (method.generator != Generator::sobol) return;
  point_.resize(std::min(steps_, sobol_dimensions));
  lay_out_bridge(steps);
  choose_scrambles();
}

// The longest runs are halved first, so the first dimensions fix most of a path. They are halved by
// their count of steps, which a bump of an input leaves alone.
void Normals::lay_out_bridge(const std::vector<kernels::PathStep>& steps) {
  const auto variance = [&](std::size_t begin, std::size_t end) {
    double sum = 0;
    for (std::size_t i = begin; i < end; ++i) sum += steps[i].deviation * steps[i].deviation;
    return sum;
  };
  splits_ = {{}};
  std::vector<std::array<std::size_t, 2>> runs{{0, steps_}};
  for (std::size_t i = 0; i < runs.size(); ++i) {
    const auto [begin, end] = runs[i];
    if (end - begin == 1) continue;
    const std::size_t middle = (begin + end) / 2;
    const double first = variance(begin, middle), share = first / (first + variance(middle, end));
    splits_.push_back({begin, middle, std::sqrt(share), std::sqrt(1 - share)});
    runs.push_back({begin, middle});
    runs.push_back({middle, end});
  }
}

// The counters are far from those of any path.
void Normals::choose_scrambles() {
  const std::size_t dimensions = point_.size();
  scrambles_.resize(dimensions * replicates / path_lanes);
  for (std::uint32_t replicate = 0; replicate < replicates; ++replicate) {
    for (std::uint32_t k = 0; k < dimensions; ++k) {
      const auto words = philox({replicate, ~0U, k, 0}, seed_);
      kernels::Scramble& scramble = scrambles_[replicate / path_lanes * dimensions + k];
      for (int i = 0; i < 4; ++i) scramble.key[i][replicate % path_lanes] = words[i];
    }
  }
}

// A point is the sum, digit by digit, of the directions at the set bits of its index.
void Normals::move_to_point(std::uint32_t index) {
  static const std::vector<Directions> directions = all_directions();
  unsigned bit = 0;
  for (std::uint32_t changed = index ^ index_; changed != 0; changed >>= 1U, ++bit) {
    if (changed % 2 == 0) continue;
    for (std::size_t k = 0; k < point_.size(); ++k) point_[k] ^= directions[k][bit];
  }
  index_ = index;
}

const double* Normals::of_paths(std::int64_t first) {
  double* rows = rows_.data();
  if (stream_) {
    for (int lane = 0; lane < path_lanes; ++lane) {
      for (std::size_t i = 0; i < steps_; ++i) rows[i * path_lanes + lane] = stream_->next();
    }
    return rows;
  }
  const std::size_t dimensions = point_.size();
  if (dimensions < steps_) EXDIV_KERNEL(draw_normals)(seed_, first, 0, (steps_ + 1) / 2, rows);
  if (dimensions == 0) return rows;
  move_to_point(static_cast<std::uint32_t>(first / replicates));
  const kernels::Scramble* scrambles = &scrambles_[first % replicates / path_lanes * dimensions];
  EXDIV_KERNEL(draw_quasi_normals)(point_.data(), scrambles, splits_.data(), dimensions, rows);
  EXDIV_KERNEL(split_normals)(splits_.data() + 1, steps_ - 1, rows);
  return rows;
}

}  // namespace exdiv::detail::simulation
