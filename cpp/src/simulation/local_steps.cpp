// x moves by a + b Z + c Z², which has the diffusion's variance and skew to second order in δt, and
// its forward exactly. So the bias is of second order.
//
// With L the generator, the mean of any f(x) over a step is (1 − L δt/2)⁻¹ f to that order. Unlike
// a Taylor series, this averages detail that is finer than a step, and as the diffusion would. It
// gives the step's variance v from σ², and its third cumulant from 3 σ² v′ δt / 2. The bridge works
// in ∫dx/√v, in which the volatility is constant (Lamperti's transform).
//
// Detail that is finer than a step also changes the shape of the move, which three terms cannot
// follow. On such a table each move is scaled to take the right time, as sojourn.hpp explains.
#include "simulation/local_steps.hpp"

#include <algorithm>
#include <optional>

#include "exdiv/tridiagonal.hpp"
#include "simulation/sojourn.hpp"

namespace exdiv::detail::simulation {
namespace {

// σ² δt, at x from the centre.
double instant_variance(const Smile& smile, const LocalSteps::Terms& terms, double x) {
  const double vol = terms.escrow == 0 ? smile.at_log(terms.centre + x)
                                       : smile(std::exp(terms.centre + x) + terms.escrow);
  return vol * vol * terms.dt;
}

// 1 − L δt/2, with the least extra diffusion that keeps its inverse positive.
Tridiagonal averaging(const std::vector<double>& x, const std::vector<double>& variances,
                      double growth) {
  const int count = static_cast<int>(x.size());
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

// The mean of 1 / (σ² δt) in each cell, by the midpoint rule on parts of it. They are cut at the
// table's own shares too, so that nothing can hide between them.
std::vector<double> slowness_of_cells(const Smile& smile, const LocalSteps::Terms& terms,
                                      const std::vector<double>& x) {
  constexpr int parts = 4;
  std::vector<double> cuts = x, slowness(x.size() - 1);
  for (const double share : smile.shares()) {
    const double cut = std::log(std::max(share - terms.escrow, 0.0)) - terms.centre;
    if (cut > x.front() && cut < x.back()) cuts.push_back(cut);
  }
  std::sort(cuts.begin(), cuts.end());
  const double least = 1e-6 * terms.deviation * terms.deviation + 1e-100;
  for (std::size_t i = 0, cell = 0; i + 1 < cuts.size(); ++i) {
    while (cuts[i] >= x[cell + 1]) ++cell;
    const double part = (cuts[i + 1] - cuts[i]) / parts;
    for (int k = 0; k < parts; ++k) {
      const double variance = instant_variance(smile, terms, cuts[i] + (k + 0.5) * part);
      slowness[cell] += part / (x[cell + 1] - x[cell]) / std::max(variance, least);
    }
  }
  return slowness;
}

}  // namespace

LocalSteps::LocalSteps(const Smile& smile, const Terms& terms)
    : centre_(terms.centre), width_(terms.width), side_(terms.side), nodes_(2 * side_ + 1) {
  const int count = 2 * side_ + 1;
  const double growth = terms.carry * terms.dt;
  std::vector<double> x(count), instant(count), skews(count);
  for (int j = 0; j < count; ++j) {
    const double u = (j - side_) / (side_ + 1.0);
    x[j] = width_ * u / (1 - std::abs(u));
    instant[j] = instant_variance(smile, terms, x[j]);
  }
  std::vector<double> slowness;
  std::optional<Sojourn> sojourn;
  if (terms.rough) {
    slowness = slowness_of_cells(smile, terms, x);
    sojourn.emplace(x, slowness);
    for (int j = 1; j + 1 < count; ++j) instant[j] = 2 / (slowness[j - 1] + slowness[j]);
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
    double deviation = std::max(std::sqrt(variances[j]), 1e-6 * terms.deviation);
    const double most = std::min(0.25 * deviation, 0.2);
    double c = std::clamp(skews[j] / (6 * deviation * deviation), -most, most);
    if (sojourn) {
      const double halfway = x[j] + 0.5 * growth - 0.25 * deviation * deviation;
      const double b = std::sqrt(deviation * deviation - 2 * c * c);
      const double scale = sojourn->scale_for_one_step(halfway, b, c);
      deviation *= scale;
      c = std::clamp(c * scale, -0.2, 0.2);
    }
    // The drift −σ²/2 takes a third of the skew from the variance.
    const double variance = deviation * deviation;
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
    const double index = std::clamp(side_ + (side_ + 1) * u, 0.0, 2 * side_ - 1e-9);
    const int j = static_cast<int>(index);
    return nodes_[j].place + (index - j) * (nodes_[j + 1].place - nodes_[j].place);
  };
  return {place(corridor.lower), place(corridor.upper)};
}

}  // namespace exdiv::detail::simulation
