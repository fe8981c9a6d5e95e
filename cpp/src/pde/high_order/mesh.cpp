#include "pde/high_order/mesh.hpp"

#include <stdexcept>

#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"
#include "numerics/lagrange.hpp"

namespace exdiv::detail::high_order {
namespace {

constexpr double widest_deviation = 6;

struct Stencil {
  int first;
  std::vector<double> twelfths;
};

// On the edge, beside it, and everywhere else.
const Stencil slope_stencils[] = {
    {0, {-25, 48, -36, 16, -3}}, {-1, {-3, -10, 18, -6, 1}}, {-2, {1, -8, 0, 8, -1}}};
const Stencil curvature_stencils[] = {{0, {45, -154, 214, -156, 61, -10}},
                                      {-1, {10, -15, -4, 14, -6, 1}},
                                      {-2, {-1, 16, -30, 16, -1}}};

// `direction` is −1 to mirror the stencil for the upper edge.
BandRow row_of(const Stencil& stencil, int direction, double factor) {
  BandRow row;
  int offset = stencil.first;
  for (const double weight : stencil.twelfths) {
    const int column = direction * offset++;
    row[column] = factor * weight / 12;
    row.first = std::min(row.first, column);
    row.last = std::max(row.last, column);
  }
  return row;
}

// σ√T at one share price.
double deviation_at(const Problem& problem, double share) {
  if (!problem.smiles) return deviation_of(problem);
  double variance = 0;
  for (std::size_t i = 0; i < problem.events.size(); ++i) {
    variance += std::pow(problem.smile_during(i)(share), 2) *
                (problem.events[i].time - problem.start_of(i));
  }
  return std::clamp(std::sqrt(variance), 0.25 * deviation_of(problem), widest_deviation);
}

// Its mean on the way from `share`, over a move of `count` deviations up or down.
double deviation_towards(const Problem& problem, double share, double count) {
  if (!problem.smiles) return deviation_of(problem);
  constexpr int strides = 32;
  double mean = 0;
  for (int i = 0; i < strides; ++i) {
    mean += deviation_at(problem, share * std::exp(count * mean)) / strides;
  }
  return mean;
}

// How far the share diffuses by `time`, in money.
double spread_by(const Problem& problem, double time) {
  return problem.spot * std::sqrt(problem.vol.integral_of_square(0, time));
}

// Whether an event can kink the value at a share from `low` to `high`. An American holder could
// exercise just after it too, so only a dividend that a call would lose is new to them.
bool kinks(const Problem& problem, const Event& event, double low, double high) {
  const bool chooses =
      problem.exercise == Exercise::american ? event.pays() && problem.sign() > 0 : event.exercise;
  if (chooses && problem.payoff(low) + problem.payoff(high) > 0) return true;
  if (event.cash > 0 && event.ex_dividend(low) == 0) return true;
  const auto& barrier = problem.barrier;
  return barrier && (barrier->continuous ? event.pays() : event.monitored) &&
         (barrier->touched(event.ex_dividend(low)) || barrier->touched(high));
}

// A path must rise 3.3 deviations and come back to feel the boundary, with probability 1e-10.
double top_of(const Problem& problem, const HighOrder& method) {
  double highest = problem.scale();
  if (const auto& barrier = problem.barrier) {
    highest = std::max(highest, barrier->has_upper() ? barrier->upper : barrier->lower);
  }
  if (method.s_max) {
    if (*method.s_max > highest) return *method.s_max;
    refuse("s_max", "above the spot, the strike and any barrier, here " + text(highest),
           *method.s_max);
  }
  const double drift = std::abs(std::log(problem.growth(0, problem.expiry)));
  const double rise = 3.3 * deviation_towards(problem, highest, 3.3);
  return (highest + problem.total_cash()) * std::max(3.0, std::exp(rise + drift)) /
         problem.retained();
}

// By default the nodes crowd within a part of the distance that the strike's kink spreads or
// travels. Where the share can fall a long way in ratio, they crowd towards zero as well. They
// crowd at the spot if most of it is escrow, for an imminent kink, and for a smile, whose first
// rows are the sharpest.
std::vector<Mesh::Centre> centres_of(const Problem& problem, const HighOrder& method) {
  const double deviation = deviation_of(problem);
  const double travel =
      std::abs(std::log(problem.growth(0, problem.expiry))) + problem.total_cash() / problem.strike;
  const double spread = std::min(0.5 * (deviation + travel), 0.5);
  std::vector<Mesh::Centre> centres;
  const auto add = [&](double share, double width) {
    centres.push_back({share, method.stretch.value_or(1 / width)});
  };
  add(problem.strike, problem.strike * spread);
  const double left = std::clamp(forward(problem) / problem.spot, 0.01, 1.0);
  const double lowest = std::min(problem.spot, problem.strike) * left;
  const double falling = deviation_towards(problem, lowest, -2);
  if (!method.stretch && (falling > 0.5 || left < 0.5)) {
    add(0, lowest * std::exp(-2 * falling));
  }
  if (const auto& barrier = problem.barrier) {
    const double dates = barrier->continuous ? 16 : static_cast<double>(problem.events.size());
    const double sharpness = std::min(deviation, 1.0) / std::sqrt(dates);
    if (barrier->has_lower()) add(barrier->lower, barrier->lower * sharpness);
    if (barrier->has_upper()) add(barrier->upper, barrier->upper * sharpness);
  }
  if (method.stretch) return centres;
  if (const double exposed = problem.spot - shift_today(problem); exposed < 0.5 * problem.spot) {
    add(problem.spot, exposed * spread);
  }
  const double whole = problem.spot * std::min(deviation, 1.0);
  double finest = problem.smiles ? 0.1 * whole : INFINITY;
  if (const double soon = imminent_kink(problem); soon > 0) {
    // Any finer would starve the rest of the grid.
    finest = std::min(finest, std::max(spread_by(problem, soon), 0.01 * whole));
  }
  if (std::isfinite(finest)) add(problem.spot, finest);
  return centres;
}

// Central differences oscillate where drift crosses a cell much faster than diffusion does.
void require_resolution(const Problem& problem, const HighOrder& method, const Mesh& mesh) {
  const double deviation = deviation_of(problem);
  const double cell = mesh.spacing_at(problem.spot) / problem.spot;
  const double drift = std::abs(std::log(problem.growth(0, problem.expiry)));
  const double excess = cell * drift / (deviation * deviation) / 10;
  if (excess > 1) {
    throw std::invalid_argument(
        "the grid is too coarse for so low a volatility; raise nodes above " +
        text(std::ceil(method.nodes * excess)) + ", or use Auto");
  }
}

}  // namespace

Mesh::Mesh(std::vector<Centre> centres, double low, double high, int cells)
    : centres_(std::move(centres)),
      y_low_(y(low)),
      cell_((y(high) - y_low_) / cells),
      shares_{low} {
  for (int i = 1; i < cells; ++i) shares_.push_back(share_between(shares_.back(), high, i));
  shares_.push_back(high);
  // By the chain rule, V_s = y' V_y and V_ss = y'² V_yy + y'' V_y.
  for (int i = 0; i <= cells; ++i) {
    const int direction = 2 * i <= cells ? 1 : -1, depth = std::min({i, cells - i, 2});
    const BandRow in_y = row_of(slope_stencils[depth], direction, direction / cell_);
    const double stretch = y_slope(shares_[i]);
    slopes_.emplace_back().add(stretch, in_y);
    curvatures_.push_back(
        row_of(curvature_stencils[depth], direction, std::pow(stretch / cell_, 2)));
    curvatures_.back().add(y_curvature(shares_[i]), in_y);
  }
}

double Mesh::y(double share) const {
  double sum = 0;
  for (const Centre& centre : centres_) sum += std::asinh(centre.stretch * (share - centre.share));
  return sum;
}

double Mesh::y_slope(double share) const {
  double sum = 0;
  for (const Centre& centre : centres_)
    sum += 1 / std::hypot(1 / centre.stretch, share - centre.share);
  return sum;
}

double Mesh::y_curvature(double share) const {
  double sum = 0;
  for (const Centre& centre : centres_) {
    const double distance = share - centre.share;
    sum -= distance / std::pow(std::hypot(1 / centre.stretch, distance), 3);
  }
  return sum;
}

// Newton's method inside a bracket.
double Mesh::share_between(double low, double high, double place) const {
  double share = low;
  for (int i = 0; i < 200; ++i) {
    const double gap = place_of(share) - place, step = gap * spacing_at(share);
    if (std::abs(gap) < 1e-8 || std::abs(step) < 1e-15 * share) return share - step;
    (gap > 0 ? high : low) = share;
    share =
        share - step > low && share - step < high && i % 8 != 7 ? share - step : 0.5 * (low + high);
  }
  return share;
}

double Mesh::share_at(double place) const {
  const int left = std::clamp(static_cast<int>(place), 0, size() - 2);
  return share_between(shares_[left], shares_[left + 1], place);
}

double Mesh::interpolate(const std::vector<double>& values, double share) const {
  const double place = std::clamp(place_of(share), 0.0, size() - 1.0);
  return detail::interpolate<6>(values.data(), size(), place);
}

double imminent_kink(const Problem& problem) {
  const double sharp = 0.25 * spread_by(problem, problem.expiry);
  for (const Event& event : problem.events) {
    const double spread = spread_by(problem, event.time);
    if (spread > sharp) break;
    const double reach = std::exp(4 * spread / problem.spot);
    if (kinks(problem, event, problem.spot / reach, problem.spot * reach)) return event.time;
  }
  return 0;
}

Mesh mesh_of(const Problem& problem, const HighOrder& method, const Claim& claim) {
  if (const double deviation = deviation_of(problem);
      deviation < 1e-6 || deviation > widest_deviation) {
    throw std::invalid_argument("HighOrder needs vol × √expiry from 1e-6 to 6; use Auto");
  }
  double low = 0, high = top_of(problem, method);
  if (claim.confined() && problem.barrier->continuous) {
    low = problem.barrier->lower;
    high = std::min(high, problem.barrier->upper);
  }
  Mesh mesh(centres_of(problem, method), low, high, method.nodes);
  require_resolution(problem, method, mesh);
  return mesh;
}

}  // namespace exdiv::detail::high_order
