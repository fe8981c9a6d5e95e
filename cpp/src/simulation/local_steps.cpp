// x moves by a + b Z + c Z², which has the diffusion's variance and skew to second order in δt, and
// its forward exactly. So the bias is of second order.
//
// With L the generator, the mean of any f(x) over a step is (1 − L δt/2)⁻¹ f to that order. Unlike
// a Taylor series, this averages detail that is finer than a step, and as the diffusion would. It
// gives the step's variance v from σ², and its third cumulant from 3 σ² v′ δt / 2. The bridge works
// in ∫dx/√v, in which the volatility is constant (Lamperti's transform).
#include "simulation/local_steps.hpp"

#include <algorithm>

#include "exdiv/tridiagonal.hpp"

namespace exdiv::detail::simulation {
namespace {

using kernels::LocalTable;

constexpr int count = 2 * LocalTable::side + 1;

// 1 − L δt/2, with the least extra diffusion that keeps its inverse positive.
Tridiagonal averaging(const std::vector<double>& x, const std::vector<double>& variances,
                      double growth) {
  Tridiagonal matrix{std::vector(count, 0.0), std::vector(count, 1.0), std::vector(count, 0.0)};
  for (int j = 1; j + 1 < count; ++j) {
    const double below = x[j] - x[j - 1], above = x[j + 1] - x[j];
    const double drift = growth - 0.5 * variances[j];
    const double variance = std::max({variances[j], drift * above, -drift * below});
    matrix.lower[j] = -0.5 * (variance - drift * above) / (below * (below + above));
    matrix.upper[j] = -0.5 * (variance + drift * below) / (above * (below + above));
    matrix.diagonal[j] -= matrix.lower[j] + matrix.upper[j];
  }
  return matrix;
}

}  // namespace

LocalSteps::LocalSteps(const Smile& smile, const Terms& terms)
    : centre_(terms.centre), width_(terms.width), nodes_(count) {
  const double growth = terms.carry * terms.dt;
  std::vector<double> x(count), instant(count), skews(count);
  for (int j = 0; j < count; ++j) {
    const double u = (j - LocalTable::side) / (LocalTable::side + 1.0);
    x[j] = width_ * u / (1 - std::abs(u));
    const double vol = terms.escrow == 0 ? smile.at_log(centre_ + x[j])
                                         : smile(std::exp(centre_ + x[j]) + terms.escrow);
    instant[j] = vol * vol * terms.dt;
  }
  const TridiagonalLU average(averaging(x, instant, growth));
  std::vector<double> variances = instant;
  average.solve(variances);
  for (int j = 1; j + 1 < count; ++j) {
    skews[j] = 1.5 * instant[j] * (variances[j + 1] - variances[j - 1]) / (x[j + 1] - x[j - 1]);
  }
  average.solve(skews);
  double last_deviation = 0;
  for (int j = 0; j < count; ++j) {
    const double deviation = std::max(std::sqrt(variances[j]), 1e-6 * terms.deviation);
    const double variance = deviation * deviation, most = std::min(0.25 * deviation, 0.2);
    // The drift −σ²/2 takes a third of the skew from the variance.
    const double c = std::clamp(skews[j] / (6 * variance), -most, most);
    const double square = variance * (1 - 2 * c) - 2 * c * c;
    const double a = growth - 0.5 * (square / (1 - 2 * c) - std::log1p(-2 * c));
    const double stretch = 2 * terms.deviation / (last_deviation + deviation);
    const double place = j == 0 ? 0 : nodes_[j - 1].place + stretch * (x[j] - x[j - 1]);
    nodes_[j] = {a, std::sqrt(square), c, place};
    last_deviation = deviation;
  }
}

kernels::Corridor LocalSteps::in_bridge_terms(const kernels::Corridor& corridor) const {
  const auto place = [&](double x) {
    if (std::abs(x) == kernels::Corridor{}.upper) return std::copysign(1e100, x);
    const double u = (x - centre_) / (std::abs(x - centre_) + width_);
    const double index =
        std::clamp(LocalTable::side + (LocalTable::side + 1) * u, 0.0, LocalTable::last);
    const int j = static_cast<int>(index);
    return nodes_[j].place + (index - j) * (nodes_[j + 1].place - nodes_[j].place);
  };
  return {place(corridor.lower), place(corridor.upper)};
}

}  // namespace exdiv::detail::simulation
