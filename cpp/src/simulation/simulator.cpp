#include "simulation/simulator.hpp"

#include "model/checks.hpp"
#include "model/claim.hpp"
#include "model/lognormal.hpp"
#include "numerics/parallel.hpp"
#include "simulation/rare_touches.hpp"

namespace exdiv::detail::simulation {
namespace {

using kernels::path_lanes;

// Chunks are fixed by the problem and merged in order, so threads cannot change a sum.
constexpr std::int64_t chunks_at_once = 1024, steps_in_a_chunk = 262144, largest_chunk = 4096;

// The lcg repeats after 2³¹ − 2 uniforms, of which the polar method keeps π/4.
constexpr double lcg_normals = 1.6e9;

constexpr std::int64_t sobol_samples = replicates * 4'294'967'296LL;

// Black's formula, undiscounted.
double expected_payoff(const Problem& problem, double forward, double variance) {
  const double deviation = std::sqrt(variance), sign = problem.sign();
  const double d1 = std::log(forward / problem.strike) / deviation + 0.5 * deviation;
  return sign *
         (forward * normal_cdf(sign * d1) - problem.strike * normal_cdf(sign * (d1 - deviation)));
}

}  // namespace

// The value bends on the scale of σ√T; beside a dated barrier, on that of the first date. Gamma
// jumps at the edge of today's exercise.
double Simulator::spot_bump(double relative) const {
  const double spot = problem_.spot, part = spot - schedule_.escrows.front();
  double scale = part * std::min(deviation_of(problem_), 1.0);
  const double most = std::max(part * rule_.margin_today(start_at(spot)), 0.25 * relative * scale);
  if (!problem_.barrier) return std::min(relative * scale, most);
  const BarrierTerms& barrier = *problem_.barrier;
  double distance = std::abs(barrier.upper - spot);
  if (barrier.has_lower()) distance = std::min(distance, std::abs(spot - barrier.lower));
  if (barrier.watched_today) return std::min({relative * scale, 0.5 * distance, most});
  const double first_date = scale * std::sqrt(problem_.events.front().time / problem_.expiry);
  scale = std::min(scale, std::max(distance, first_date));
  return std::min(relative * scale, most);
}

double relative_bump(const MonteCarlo& method) {
  return 0.5 * std::pow(static_cast<double>(method.paths), -0.2);
}

Simulator::Simulator(const Problem& problem, const MonteCarlo& method, bool greeks,
                     const Rule* rule)
    : problem_(problem),
      method_(method),
      schedule_(schedule_of(problem, method)),
      rule_(rule != nullptr ? *rule : fit_rule(problem, schedule_, method)),
      greeks_(greeks),
      mirrors_(method.antithetic ? 2 : 1),
      samples_(method.paths / mirrors_),
      discount_(problem.discount(0, problem.expiry)),
      retained_(problem.retained()),
      delta_bump_(spot_bump(relative_bump(method))),
      gamma_bump_(spot_bump(std::pow(static_cast<double>(method.paths), -1.0 / 7))) {
  const auto steps = static_cast<std::int64_t>(schedule_.steps.size());
  const std::int64_t unit = method.generator == Generator::sobol ? replicates : path_lanes;
  chunk_size_ = std::min(largest_chunk, unit * (1 + steps_in_a_chunk / unit / steps));
  // The share's variance over its squared mean. With fewer paths, those that carry a call's value
  // are never drawn, and the standard error does not show it.
  const double spread = std::expm1(std::pow(deviation_of(problem), 2));
  if (problem.kind == Kind::call && spread > static_cast<double>(method.paths)) {
    throw std::invalid_argument(
        "at this volatility a call's value lies on rare paths; raise paths well above " +
        text(std::ceil(spread)) + ", or use Auto");
  }
  if (method.generator == Generator::lcg && samples_ * steps > lcg_normals) {
    throw std::invalid_argument("the lcg repeats after " + text(lcg_normals) +
                                " normals; lower paths or steps, or use the default generator");
  }
  if (method.generator == Generator::sobol) {
    require_between("Sobol's paths", method.paths, 2, sobol_samples);
  }
}

// A slope is the pathwise delta: ∂S_T/∂S₀ is the undivided growth times what dividends retain.
void Simulator::add_payoffs(double spot, const double* normals, Lanes& payoffs,
                            Lanes* slopes) const {
  const auto& barrier = problem_.barrier;
  const double start = start_at(spot), weight = 1.0 / mirrors_;
  const bool early = !rule_.choices.empty(), at_once = rule_.exercises_today(start);
  const kernels::Rights rights = early ? rule_.rights(problem_) : kernels::Rights{};
  kernels::PathEnds ends;
  for (int mirror = 0; mirror < mirrors_; ++mirror) {
    EXDIV_KERNEL(walk)(schedule_.steps.data(), schedule_.steps.size(), early ? &rights : nullptr,
                       start, normals, 1 - 2 * mirror, ends, nullptr);
    for (int i = 0; i < path_lanes; ++i) {
      const double forward = spot * ends.undivided[i], variance = ends.variance[i];
      const double control =
          discount_ * (variance > 1e-30 ? expected_payoff(problem_, forward, variance)
                                        : problem_.payoff(forward));
      const double rebate = barrier ? barrier->rebate : 0;
      double value = discount_ * problem_.payoff(ends.share[i]);
      if (barrier && barrier->knock == Knock::in) {
        value += ends.survival[i] * (discount_ * rebate - value) - ends.exercised[i] * value;
      } else {
        value = value * ends.survival[i] + rebate * ends.hit[i];
      }
      value = at_once ? problem_.payoff(spot) : value + ends.paid[i];
      payoffs[i].value += weight * value;
      payoffs[i].control += weight * control;
      if (slopes == nullptr) continue;
      const double slope = weight * problem_.sign() * discount_ * ends.undivided[i];
      (*slopes)[i].value += value > 0 && ends.share[i] > 0 ? slope * retained_ : 0;
      (*slopes)[i].control += control > 0 ? slope : 0;
    }
  }
}

// The pathwise delta misses a payoff's jumps and a smile's slope, so with those it is a central
// difference on the same normals. So is every gamma, whose noise calls for the wider bump n^(−1/7).
Simulator::Tally Simulator::tally_chunk(std::int64_t chunk, Normals& normals) const {
  const std::int64_t first = chunk * chunk_size_, count = std::min(chunk_size_, samples_ - first);
  std::array<std::vector<Draw>, 3> draws;
  for (int i = 0; i < (greeks_ ? 3 : 1); ++i) draws[i].reserve(count + path_lanes);
  for (std::int64_t done = 0; done < count; done += path_lanes) {
    const double* rows = normals.of_paths(first + done);
    const auto at = [&](double move, Lanes* slopes = nullptr) {
      Lanes payoffs{};
      add_payoffs(problem_.spot + move, rows, payoffs, slopes);
      return payoffs;
    };
    Lanes slopes{};
    const Lanes middle = at(0, greeks_ ? &slopes : nullptr);
    draws[0].insert(draws[0].end(), middle.begin(), middle.end());
    if (!greeks_) continue;
    if (jumps(problem_) || problem_.smiles) {
      const Lanes up = at(delta_bump_), down = at(-delta_bump_);
      for (int i = 0; i < path_lanes; ++i) {
        slopes[i].value = (up[i].value - down[i].value) / (2 * delta_bump_);
        if (bumps_control())
          slopes[i].control = (up[i].control - down[i].control) / (2 * delta_bump_);
      }
    }
    draws[1].insert(draws[1].end(), slopes.begin(), slopes.end());
    const Lanes up = at(gamma_bump_), down = at(-gamma_bump_);
    for (int i = 0; i < path_lanes; ++i) {
      draws[2].push_back({curvature(down[i].value, middle[i].value, up[i].value),
                          curvature(down[i].control, middle[i].control, up[i].control)});
    }
  }
  Tally tally;
  for (int i = 0; i < (greeks_ ? 3 : 1); ++i) tally[i] = Moments::of(draws[i].data(), count);
  return tally;
}

std::array<double, 3> Simulator::control_means() const {
  Problem control = problem_;
  control.model = DividendModel::spot;
  control.smiles.reset();
  control.events = {Event{problem_.expiry}};
  const auto at = [&](double move) {
    control.spot = problem_.spot + move;
    return black(control);
  };
  const Local middle = at(0);
  const double difference = (at(delta_bump_).price - at(-delta_bump_).price) / (2 * delta_bump_);
  return {middle.price, bumps_control() ? difference : middle.delta,
          curvature(at(-gamma_bump_).price, middle.price, at(gamma_bump_).price)};
}

void Simulator::allow_for_rare_touches(std::array<SampleMean, 3>& estimates) const {
  // The bump of each estimate, and what it divides a difference of payoffs by.
  const std::array<std::pair<double, double>, 3> differences{
      {{0, 1}, {delta_bump_, 2 * delta_bump_}, {gamma_bump_, gamma_bump_ * gamma_bump_}}};
  for (int i = 0; i < (greeks_ ? 3 : 1); ++i) {
    const auto [bump, divisor] = differences[i];
    const double added =
        variance_of_rare_touches(problem_, static_cast<double>(method_.paths), bump);
    // Where other noise is far larger, the textbook's standard error stands.
    double& error = estimates[i].standard_error;
    if (const double rare = std::sqrt(added) / divisor; rare > error / 3)
      error = std::hypot(error, rare);
  }
}

std::array<SampleMean, 3> Simulator::run() const {
  const double payoff = problem_.payoff(problem_.spot);
  const std::array<SampleMean, 3> exercised{{{payoff, 0, 0}, {problem_.sign(), 0, 0}, {}}};
  if (rule_.exercises_today(start_at(problem_.spot))) return exercised;
  const std::int64_t chunks = (samples_ + chunk_size_ - 1) / chunk_size_;
  const bool serial = method_.generator == Generator::lcg;
  const Normals first_normals(method_, schedule_.steps);
  Normals stream = first_normals;
  Tally total;
  for (std::int64_t first = 0; first < chunks; first += chunks_at_once) {
    std::vector<Tally> tallies(std::min(chunks_at_once, chunks - first));
    const auto tally_range = [&](std::size_t begin, std::size_t end) {
      std::optional<Normals> own;
      if (!serial) own = first_normals;
      for (std::size_t i = begin; i < end; ++i) {
        checkpoint();
        tallies[i] = tally_chunk(first + static_cast<std::int64_t>(i), serial ? stream : *own);
      }
    };
    parallel_for(tallies.size(), serial ? tallies.size() : 4, {}, tally_range);
    for (const Tally& tally : tallies) {
      for (int i = 0; i < (greeks_ ? 3 : 1); ++i) total[i].merge(tally[i]);
    }
  }
  const std::array<double, 3> means = control_means();
  std::array<SampleMean, 3> estimates{};
  for (int i = 0; i < (greeks_ ? 3 : 1); ++i) {
    estimates[i] =
        total[i].estimate(method_.control_variate ? std::optional(means[i]) : std::nullopt,
                          method_.generator == Generator::sobol);
  }
  if (problem_.barrier) allow_for_rare_touches(estimates);
  const bool may_exercise = problem_.exercise_today && claim_of(problem_).exercisable();
  return may_exercise && payoff > 0 && estimates[0].value < payoff ? exercised : estimates;
}

std::vector<double> Simulator::paths(std::int64_t count) const {
  const std::size_t steps = schedule_.steps.size();
  const auto prices = count * static_cast<std::int64_t>(steps + 1);
  require_between("keep_paths × times", prices, 0, MonteCarlo::most_kept_prices);
  std::vector<double> shares(prices, problem_.spot), trace(steps * path_lanes);
  const double start = start_at(problem_.spot);
  Normals normals(method_, schedule_.steps);
  kernels::PathEnds ends;
  for (std::int64_t first = 0; first * mirrors_ < count; first += path_lanes) {
    checkpoint();
    const double* rows = normals.of_paths(first);
    for (int mirror = 0; mirror < mirrors_; ++mirror) {
      EXDIV_KERNEL(walk)(schedule_.steps.data(), steps, nullptr, start, rows, 1 - 2 * mirror, ends,
                         trace.data());
      for (int lane = 0; lane < path_lanes; ++lane) {
        const std::int64_t path = (first + lane) * mirrors_ + mirror;
        for (std::size_t i = 0; i < steps && path < count; ++i) {
          shares[path * (steps + 1) + i + 1] =
              trace[i * path_lanes + lane] + schedule_.escrows[i + 1];
        }
      }
    }
  }
  return shares;
}

}  // namespace exdiv::detail::simulation
