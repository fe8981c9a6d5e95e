#include "engine/general/equations.hpp"

#include <utility>

#include "numerics/aligned.hpp"

namespace exdiv::detail::general {

void Equations::set_nodes(const std::vector<double>& nodes) {
  constexpr std::size_t arrays = 24;
  const std::size_t size = (nodes.size() + 7) / 8 * 8 + 2 * kernels::node_margin;
  double* next = aligned(memory_, arrays * size) + kernels::node_margin;
  const auto take = [&] { return std::exchange(next, next + size); };
  stencil_ = {
      static_cast<int>(nodes.size()), take(), take(), {take(), take()}, {take(), take()}, take()};
  for (const int side : {0, 1}) {
    factors_[side] = {2 * side - 1, {take(), take(), take()}, take(), take(), take(), take()};
  }
  logs_ = take();
  scratch_ = next - kernels::node_margin;
  std::copy(nodes.begin(), nodes.end(), stencil_.nodes);
  // The edges have no equation, but their `bend` needs the width of a cell.
  const std::size_t last = nodes.size() - 1;
  stencil_.nodes[-1] = 2 * nodes[0] - nodes[1];
  stencil_.nodes[last + 1] = 2 * nodes[last] - nodes[last - 1];
  has_logs_ = false;
}

void Equations::set_coefficients(const Coefficients& now, double stretch, bool riding) {
  const int count = stencil_.count;
  const double* nodes = stencil_.nodes;
  double* diffusion = stencil_.diffusion;
  if (!now.smile.is_flat() && !std::exchange(has_logs_, true)) {
    for (int i = 0; i < count; ++i) logs_[i] = std::log(nodes[i]);
  }
  now.smile.at_logs(logs_, stretch == 1 ? 0 : -std::log(stretch), count, diffusion);
  const double shift = now.shift * stretch;
  for (int i = 0; i < count; ++i) {
    const double exposed = diffusion[i] * std::max(nodes[i] - shift, 0.0);
    diffusion[i] = 0.5 * exposed * exposed;
  }
  EXDIV_KERNEL(assemble)(stencil_, riding ? 0 : now.drift(), now.drift());
  factored_for_ = {};
}

const kernels::Factors& Equations::factors(double k, int direction) {
  const int side = direction > 0 ? 1 : 0;
  if (std::exchange(factored_for_[side], k) != k) {
    EXDIV_KERNEL(factorise)(stencil_, k, factors_[side], scratch_);
  }
  return factors_[side];
}

}  // namespace exdiv::detail::general
