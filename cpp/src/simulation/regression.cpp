// Backwards through the steps, each path carries what it will be paid under the rule so far, in
// today's money. Its regression on the share at the start of a step is the value of holding there.
#include "simulation/regression.hpp"

#include "model/checks.hpp"
#include "model/claim.hpp"
#include "model/lognormal.hpp"
#include "numerics/parallel.hpp"
#include "simulation/linear_spline.hpp"

namespace exdiv::detail::simulation {
namespace {

using kernels::path_lanes;
using Lanes = std::array<double, path_lanes>;

constexpr std::int64_t fewest_paths = 2048, usual_paths = 8192, most_paths = 65536;
constexpr std::int64_t most_stored = 1U << 23U;  // paths × steps, at eight bytes each
constexpr std::int64_t most_steps = most_stored / fewest_paths;

std::size_t path_count(const MonteCarlo& method, std::int64_t steps) {
  if (steps > most_steps) {
    refuse("the steps and dates of a simulation with early exercise", "at most " + text(most_steps),
           steps);
  }
  const std::int64_t wanted = std::clamp(method.paths / 8, usual_paths, most_paths);
  return std::min(wanted, most_stored / steps) / path_lanes * path_lanes;
}

class Fit {
 public:
  Fit(const Problem& problem, const Schedule& schedule, const MonteCarlo& method)
      : problem_(problem),
        schedule_(schedule),
        steps_(schedule.steps),
        paths_(path_count(method, static_cast<std::int64_t>(steps_.size()))),
        cells_(static_cast<int>(1.2 * std::cbrt(paths_))),
        discount_(steps_.back().discount_after),
        flows_(paths_) {
    if (problem_.barrier && problem_.barrier->knock == Knock::in) {
      problem_.barrier.reset();
      for (kernels::PathStep& step : steps_) step.continuous = step.watched = false;
    }
    claim_ = claim_of(problem_);
    if (claim_.confined() && problem_.barrier->continuous) alive_ = *problem_.barrier;
    simulate(method.seed);
  }

  Rule rule() {
    rule_.choices.resize(steps_.size());
    for (std::size_t i = steps_.size(); i-- > 0;) {
      checkpoint();
      if (steps_[i].watched) last_watched_ = i;
      if (schedule_.events[i].exercise) last_exercise_ = i;
      choose(i);
      regress(i);
      roll_back_forward(i);
    }
    if (problem_.exercise_today) rule_.today = region_after(0, {0, 1, 0, true});
    return rule_;
  }

 private:
  // The paths start spread about the spot, so that the rule also holds for a bumped one.
  void simulate(std::uint64_t seed) {
    constexpr std::uint64_t own_paths = 1ULL << 62U;
    const std::size_t count = steps_.size();
    const double escrow = schedule_.escrows.front(), middle = problem_.spot - escrow;
    const double spread = std::exp(0.75 * std::min(deviation_of(problem_), 1.0));
    const double low = std::max(middle / spread, alive_.lower - escrow);
    const double high = std::min(middle * spread, alive_.upper - escrow);
    shares_.resize(count * paths_);
    normals_.resize(count * paths_);
    std::vector<double> rows((count + 1) * path_lanes), trace(rows.size());
    kernels::PathEnds ends;
    for (std::size_t first = 0; first < paths_; first += path_lanes) {
      checkpoint();
      for (int lane = 0; lane < path_lanes; ++lane) {
        trace[lane] = low + (high - low) * (first + lane + 0.5) / paths_;
      }
      EXDIV_KERNEL(draw_normals)(seed, own_paths + first, 0, (count + 1) / 2, rows.data());
      EXDIV_KERNEL(walk_from)(steps_.data(), count, nullptr, trace.data(), rows.data(), ends,
                              &trace[path_lanes]);
      for (std::size_t i = 0; i < count; ++i) {
        for (int lane = 0; lane < path_lanes; ++lane) {
          const std::size_t from = i * path_lanes + lane, to = i * paths_ + first + lane;
          shares_[to] = static_cast<float>(std::min(trace[from] / problem_.spot, 1e30));
          normals_[to] = static_cast<float>(rows[from]);
        }
      }
      for (int lane = 0; lane < path_lanes; ++lane) {
        flows_[first + lane] = held(ends.share[lane]);
      }
    }
  }

  // The value of holding, at the time last fitted. Beyond the knots its time value is constant.
  double held(double share) const {
    const double payoff = discount_ * problem_.payoff(share);
    if (!knots_) return payoff;
    return knots_->place(share).in(values_) +
           (payoff - discount_ * problem_.payoff(knots_->nearest(share)));
  }

  // The edges of where `exercises` holds, which is tried on each side of every kink and jump.
  template <class Exercises>
  kernels::Region region(const Event& event, double escrow, const Exercises& exercises) {
    std::vector<double> marks{problem_.strike}, tried{escrow + 1e-9 * problem_.spot};
    if (knots_) marks.insert(marks.end(), knots_->shares().begin(), knots_->shares().end());
    if (claim_.confined())
      marks.insert(marks.end(), {problem_.barrier->lower, problem_.barrier->upper});
    for (const double mark : marks) {
      for (double share : {mark, (mark + event.cash) / event.retained}) {
        if (share <= tried.front() || std::isinf(share)) continue;
        tried.insert(tried.end(), {share * (1 - 1e-9), share * (1 + 1e-9)});
        if (!event.pays()) break;
      }
    }
    std::sort(tried.begin(), tried.end());
    tried.push_back(100 * tried.back());
    kernels::Region found{rule_.edges.size(), 0};
    bool inside = exercises(tried.front());
    if (inside) rule_.edges.push_back(2 * kernels::log_of_zero);
    for (std::size_t i = 1; i < tried.size(); ++i) {
      if (exercises(tried[i]) == inside) continue;
      double low = tried[i - 1], high = tried[i];
      while (high - low > 1e-9 * high) {
        const double middle = 0.5 * (low + high);
        (exercises(middle) == inside ? low : high) = middle;
      }
      rule_.edges.push_back(std::log(high - escrow));
      inside = !inside;
    }
    found.count = rule_.edges.size() - found.first;
    return found;
  }

  // A forward that is struck at the next chance to exercise, through step i.
  void roll_back_forward(std::size_t i) {
    const kernels::PathStep& step = steps_[i];
    auto& [shares, money] = forward_;
    if (schedule_.events[i].exercise) {
      shares = step.discount_after;
      money = shares * (step.escrow_before - problem_.strike);
    } else {
      money -= shares * step.cash;
      shares *= step.retained;
    }
    shares *= std::exp(step.drift + 0.5 * step.deviation * step.deviation);
  }

  // In the money of its time. A call is worth that forward at least, which guards against the noise
  // of its unbounded payoff. While the payoff's drift, sign × (r K − q S), is upwards, an American
  // holder waits, whatever the regression says.
  Worth worth_held(std::size_t next, double share) const {
    double value = held(share) / discount_;
    if (next == steps_.size()) return {value};
    if (problem_.kind == Kind::call && !claim_.confined()) {
      const double part = share - schedule_.escrows[next];
      value = std::max(value, (forward_.shares * part + forward_.money) / discount_);
    }
    if (problem_.exercise != Exercise::american) return {value};
    const double during = 0.5 * (schedule_.times[next] + schedule_.times[next + 1]);
    const double drift =
        problem_.rate.after(during) * problem_.strike - problem_.yield.after(during) * share;
    return {problem_.sign() * drift >= 0 ? std::max(value, problem_.payoff(share)) : value};
  }

  kernels::Region region_after(std::size_t next, const Event& event) {
    const EventRules rules(problem_, claim_, event);
    const auto holding = [&](double share) { return worth_held(next, share); };
    return region({}, schedule_.escrows[next], [&](double share) {
      return rules.after(share, holding).branch == Worth::exercised_after;
    });
  }

  // Only holding on from after the event needs a regression. The rest follows from its rules.
  void choose(std::size_t i) {
    const Event& event = schedule_.events[i];
    if (!event.exercise) return;
    if (knots_) rule_.choices[i].after = region_after(i + 1, event);
    if (!event.pays() && !steps_[i].watched) return;
    const EventRules rules(problem_, claim_, event);
    const auto holding = [&](double share) { return worth_held(i + 1, share); };
    const auto knocked = [&](double) { return Worth{claim_.rebate}; };
    rule_.choices[i].before = region(event, steps_[i].escrow_before, [&](double share) {
      return rules.before(share, holding, knocked).branch == Worth::exercised_before;
    });
  }

  // Through step i, from the share's lognormal parts.
  kernels::PathEnds take_step(std::size_t i, const Lanes& parts, const Lanes& normals) const {
    const kernels::Rights rights = rule_.rights(problem_, i);
    kernels::PathEnds ends;
    EXDIV_KERNEL(walk_from)(&steps_[i], 1, &rights, parts.data(), normals.data(), ends, nullptr);
    return ends;
  }

  double flow(const kernels::PathEnds& ends, int lane, double later) const {
    return ends.paid[lane] + claim_.rebate * ends.hit[lane] + ends.survival[lane] * later;
  }

  // Over the paths that are alive at the start of step i.
  Knots knots_for(std::size_t i) const {
    const auto [least, most] =
        std::minmax_element(&shares_[i * paths_], &shares_[i * paths_] + paths_);
    const double escrow = schedule_.escrows[i], spot = problem_.spot;
    const double low = std::clamp(*least * spot + escrow, alive_.lower, alive_.upper);
    const double high =
        std::max(std::min(*most * spot + escrow, alive_.upper), low + 1e-6 * (low + spot));
    const double centre = std::clamp(std::max(problem_.strike, 1e-3 * spot), 0.1 * low, 10 * high);
    const double variance = problem_.vol.integral_of_square(schedule_.times[i], problem_.expiry);
    return {low, std::min(high, 1e4 * centre), cells_, centre,
            std::clamp(std::sqrt(variance), 1e-3, 1.0)};
  }

  // The value jumps at a barrier on a date, before its dividends, and at a continuous one where the
  // holder can exercise. That is at the end of step `later`.
  void resolve_barrier(std::size_t i, std::size_t later, const Event& event, Knots& knots) const {
    const double time = schedule_.times[i], wait = schedule_.times[later + 1] - time;
    for (const double level : {problem_.barrier->lower, problem_.barrier->upper}) {
      if (level == 0 || std::isinf(level)) continue;
      const double share = (level + event.cash) / event.retained;
      const double vol = problem_.smile_after(time + 0.5 * wait)(share);
      knots.resolve(share, share * std::max(vol * std::sqrt(wait), 1e-9));
    }
  }

  // At each knot, the parts of the step's outcome that go as Z and as Z² − 1, by Gauss and
  // Hermite's three points. They have no mean, and taking them from the flows hedges most of the
  // noise.
  std::array<std::vector<double>, 2> hedges(std::size_t i,
                                            const std::vector<double>& shares) const {
    const double root = std::sqrt(3.0);
    std::array<std::vector<double>, 2> found;
    for (const double share : shares) {
      Lanes parts;
      parts.fill(share - schedule_.escrows[i]);
      const kernels::PathEnds ends = take_step(i, parts, {-root, 0, root});
      const auto at = [&](int lane) {
        return flow(ends, lane, held(ends.share[lane] + schedule_.escrows[i + 1]));
      };
      const double down = at(0), up = at(2);
      found[0].push_back((up - down) / (2 * root));
      found[1].push_back((up - 2 * at(1) + down) / 6);
    }
    return found;
  }

  void regress(std::size_t i) {
    Knots knots = knots_for(i);
    if (last_watched_) resolve_barrier(i, *last_watched_, schedule_.events[*last_watched_], knots);
    if (steps_[i].continuous) resolve_barrier(i, last_exercise_, {}, knots);
    const auto [slopes, bends] = hedges(i, knots.shares());
    LeastSquares squares(knots.shares().size());
    for (std::size_t first = 0; first < paths_; first += path_lanes) {
      Lanes parts, normals;
      for (int lane = 0; lane < path_lanes; ++lane) {
        parts[lane] = shares_[i * paths_ + first + lane] * problem_.spot;
        normals[lane] = normals_[i * paths_ + first + lane];
      }
      const kernels::PathEnds ends = take_step(i, parts, normals);
      for (int lane = 0; lane < path_lanes; ++lane) {
        const double share = parts[lane] + schedule_.escrows[i], z = normals[lane];
        const Place place = knots.place(share);
        double& value = flows_[first + lane];
        value = flow(ends, lane, value) - z * place.in(slopes) - (z * z - 1) * place.in(bends);
        if (!alive_.touched(share) && share < 2 * knots.shares().back()) squares.add(place, value);
      }
    }
    discount_ = i == 0 ? 1 : steps_[i - 1].discount_after;
    std::vector<double> payoffs;
    for (const double share : knots.shares()) payoffs.push_back(discount_ * problem_.payoff(share));
    values_ = squares.solve(payoffs);
    knots_ = std::move(knots);
  }

  Problem problem_;  // without a knock-in barrier, as are the steps
  const Schedule& schedule_;
  std::vector<kernels::PathStep> steps_;
  Claim claim_;
  BarrierTerms alive_{Knock::out, 0, INFINITY, 0, true, true};  // a continuous barrier, if any
  std::size_t paths_;
  int cells_;
  std::vector<float> shares_, normals_;  // a row for each step: the lognormal part over the spot

  double discount_;  // This and the rest are at the time last fitted.
  std::vector<double> flows_;
  struct {
    double shares = 0, money = 0;
  } forward_;
  std::optional<std::size_t> last_watched_;
  std::size_t last_exercise_ = 0;
  std::optional<Knots> knots_;
  std::vector<double> values_;
  Rule rule_;
};

}  // namespace

bool Rule::exercises_today(double x) const {
  const double* first = edges.data() + today.first;
  return (std::lower_bound(first, first + today.count, x) - first) % 2 == 1;
}

double Rule::margin_today(double x) const {
  double margin = INFINITY;
  for (std::size_t i = 0; i < today.count; ++i) {
    margin = std::min(margin, std::abs(x - edges[today.first + i]));
  }
  return margin;
}

kernels::Rights Rule::rights(const Problem& problem, std::size_t first) const {
  kernels::Rights rights{edges.data(), choices.data() + first, problem.sign(), problem.strike};
  const Claim claim = claim_of(problem);
  rights.knock_in = !claim.exercisable();
  if (!claim.confined() || rights.knock_in) return rights;
  const BarrierTerms& barrier = *problem.barrier;
  const auto extra = [&](double level) { return claim.on_barrier(problem, level) - claim.rebate; };
  rights.at_lower = extra(barrier.has_lower() ? barrier.lower : barrier.upper);
  rights.at_upper = extra(barrier.has_upper() ? barrier.upper : barrier.lower);
  return rights;
}

Rule fit_rule(const Problem& problem, const Schedule& schedule, const MonteCarlo& method) {
  if (problem.exercise == Exercise::european) return {};
  Rule rule = Fit(problem, schedule, method).rule();
  if (!claim_of(problem).exercisable()) rule.today = {};
  return rule;
}

}  // namespace exdiv::detail::simulation
