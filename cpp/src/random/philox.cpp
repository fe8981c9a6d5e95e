#include "kernels/philox.hpp"

#include <algorithm>
#include <vector>

#include "exdiv/random.hpp"
#include "numerics/parallel.hpp"

namespace exdiv {

std::array<std::uint32_t, 4> philox(std::array<std::uint32_t, 4> counter, std::uint64_t key) {
  EXDIV_KERNEL(encrypt)(counter.data(), key);
  return counter;
}

void philox_normals(std::uint64_t seed, std::uint64_t first_path, std::size_t paths,
                    std::size_t steps, double* normals) {
  constexpr std::size_t lanes = kernels::path_lanes, depth = kernels::normals_in_a_block,
                        stretch = 512;
  std::vector<double> block(lanes * stretch);
  for (std::size_t path = 0; path < paths; path += lanes) {
    for (std::size_t step = 0; step < steps; step += stretch) {
      detail::checkpoint();
      const std::size_t count = std::min(stretch, steps - step);
      EXDIV_KERNEL(draw_normals)(seed, first_path + path, step / depth, (count + depth - 1) / depth,
                                 block.data());
      for (std::size_t lane = 0; lane < std::min(lanes, paths - path); ++lane) {
        double* own = normals + (path + lane) * steps + step;
        for (std::size_t i = 0; i < count; ++i) own[i] = block[i * lanes + lane];
      }
    }
  }
}

}  // namespace exdiv
