#include "pde/high_order/sampling.hpp"

#include "numerics/lagrange.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail::high_order {
namespace {

using Function = std::function<Worth(double)>;

constexpr int most_pieces = 4;  // in one cell

// The places that split a cell into pieces with one branch each, its two ends included.
std::vector<double> pieces_of(const Mesh& mesh, const Function& function, int cell) {
  std::vector<double> places{static_cast<double>(cell)};
  const double end = mesh.shares()[cell + 1];
  const unsigned last = function(end).branch;
  double low = mesh.shares()[cell];
  for (int piece = 1; piece < most_pieces; ++piece) {
    const unsigned branch = function(low).branch;
    if (branch == last) break;
    double high = end;
    for (int i = 0; i < 36; ++i) {
      const double middle = 0.5 * (low + high);
      (function(middle).branch == branch ? low : high) = middle;
    }
    low = high;
    places.push_back(mesh.place_of(high));
  }
  places.push_back(cell + 1);
  return places;
}

// The cell's integrals against the cubics of its four nearest nodes, by four-point Gauss rules.
std::array<double, 4> moments_of(const Mesh& mesh, const Function& function, int cell) {
  constexpr double points[] = {0.06943184420297371, 0.33000947820757187, 0.6699905217924281,
                               0.9305681557970262};
  constexpr double weights[] = {0.17392742256872693, 0.3260725774312731, 0.3260725774312731,
                                0.17392742256872693};
  const std::vector<double> places = pieces_of(mesh, function, cell);
  std::array<double, 4> moments{};
  for (std::size_t piece = 1; piece < places.size(); ++piece) {
    const double length = places[piece] - places[piece - 1];
    for (int i = 0; i < 4; ++i) {
      const double place = places[piece - 1] + length * points[i];
      const double mass = length * weights[i] * function(mesh.share_at(place)).value;
      const auto cubics = lagrange_weights<4>(place - cell + 1);
      for (int k = 0; k < 4; ++k) moments[k] += mass * cubics[k];
    }
  }
  return moments;
}

}  // namespace

std::vector<double> sample(const Mesh& mesh, const Function& function, bool smoothing) {
  const int size = mesh.size();
  // The smoothed nodes draw on seven cells. Where that is over half the grid, it only blurs.
  smoothing = smoothing && size > 14;
  std::vector<double> values(size);
  std::vector<bool> rough(size);
  unsigned last = 0;
  for (int i = 0; i < size; ++i) {
    const Worth worth = function(mesh.shares()[i]);
    values[i] = worth.value;
    if (smoothing && i > 0 && worth.branch != last) {
      for (int k = std::max(i - 2, 2); k <= std::min(i + 1, size - 3); ++k) rough[k] = true;
    }
    last = worth.branch;
  }
  for (int i = 0; i < size; ++i) values[i] = rough[i] ? 0 : values[i];
  for (int cell = 0; cell + 1 < size; ++cell) {
    std::optional<std::array<double, 4>> moments;
    for (int node = std::max(cell - 1, 0); node <= std::min(cell + 2, size - 1); ++node) {
      if (!rough[node]) continue;
      if (!moments) moments = moments_of(mesh, function, cell);
      values[node] += (*moments)[node - cell + 1];
    }
    if (moments) checkpoint();
  }
  return values;
}

}  // namespace exdiv::detail::high_order
