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
  constexpr std::size_t lanes = kernels::path_lanes, stretch = 512;
  const std::size_t odd = first_path % 2;  // The kernel starts on an even path.
  std::vector<double> rows(lanes * stretch);
  for (std::size_t path = 0; path < paths + odd; path += lanes) {
    for (std::size_t step = 0; step < steps; step += stretch) {
      detail::checkpoint();
      const std::size_t count = std::min(stretch, steps - step);
      EXDIV_KERNEL(draw_normals)(seed, first_path - odd + path, step / 2, (count + 1) / 2,
                                 rows.data());
      for (std::size_t lane = path == 0 ? odd : 0; lane < std::min(lanes, paths + odd - path);
           ++lane) {
        double* own = normals + (path + lane - odd) * steps + step;
        for (std::size_t i = 0; i < count; ++i) own[i] = rows[i * lanes + lane];
      }
    }
  }
}

}  // namespace exdiv
