#include "pde/heat/diffusion.hpp"

#include "model/claim.hpp"
#include "model/dividends.hpp"
#include "numerics/parallel.hpp"
#include "pde/heat/stepper.hpp"

namespace exdiv::detail::heat {
namespace {

class Diffusion {
 public:
  Diffusion(const Problem& problem, const HeatEquation& method, const Domain& domain)
      : problem_(problem),
        method_(method),
        domain_(domain),
        transform_(problem),
        shift_(problem),
        values_(domain.nodes()),
        u_(domain.nodes()),
        shares_(domain.nodes()),
        weights_(domain.nodes()),
        floor_(domain.nodes() - 2),
        spot_x_(std::log((problem.spot - shift_.before(0, 0)) / problem.strike)) {
    for (const Event& event : problem.events) spot_x_ += std::log(event.retained);
    place_nodes();
    for (int k = 0; k < domain.nodes(); ++k) values_[k] = problem.payoff(shares_[k]);
  }

  // A proportional dividend moves the nodes and leaves their values.
  void pass(std::size_t index) {
    const Event& event = problem_.events[index];
    index_ = index;
    time_ = event.time;
    retained_ *= event.retained;
    spot_x_ -= std::log(event.retained);
    place_nodes();
    const EventRules rules(problem_, Claim{}, event);
    const double growth = std::exp(transform_.b * tau()), escrow = shift_.before(index, time_);
    for (int k = 0; k < domain_.nodes(); ++k) {
      const auto held = [&](double /*ex_dividend*/) { return Worth{values_[k]}; };
      const double value = rules.before(shares_[k] + escrow, held, held).value;
      u_[k] = growth * weights_[k] * (on_barrier(k) ? edge_value(k) : value);
    }
  }

  void diffuse(HeatInterval* kept) {
    const int steps = domain_.steps[index_], spot = domain_.left;
    const double start = problem_.start_of(index_);
    dt_ = (time_ - start) / steps;
    const double alpha = transform_.half_variance * dt_ / (domain_.dx * domain_.dx);
    // The tolerance is on u, so it shrinks where u is on a far smaller scale than money.
    const double scale = std::min(weights_[spot] * problem_.scale(), 1.0);
    Stepper stepper(method_, alpha, u_.size(), method_.sor_tolerance * scale);
    if (kept != nullptr) {
      kept->alpha = alpha;
      for (int k = 0; k < domain_.nodes(); ++k) kept->x.push_back(x(k));
    }
    keep_level(kept);
    for (int left = steps - 1; left >= 0; --left) {
      if (left % 16 == 0) checkpoint();
      a_step_later_ = u_[spot] / transform_.weight(spot_x_, tau());
      time_ = start + left * dt_;
      step(stepper);
      keep_level(kept);
    }
    const double growth = std::exp(transform_.b * tau());
    for (int k = 0; k < domain_.nodes(); ++k) values_[k] = u_[k] / (growth * weights_[k]);
  }

  void read_today(HeatSolution& solution) const {
    const int spot = domain_.left;
    const double *s = &shares_[spot], *v = &values_[spot];
    const double escrow_growth = shift_.before(0, dt_) - shift_.before(0, 0);
    solution.price = v[0];
    solution.delta = (v[1] - v[-1]) / (s[1] - s[-1]);
    solution.gamma =
        ((v[1] - v[0]) / (s[1] - s[0]) - (v[0] - v[-1]) / (s[0] - s[-1])) / (0.5 * (s[1] - s[-1]));
    solution.theta = (a_step_later_ - solution.delta * escrow_growth - v[0]) / dt_;
    if (problem_.exercise_today && problem_.payoff(problem_.spot) > v[0]) {
      solution.price = problem_.payoff(problem_.spot);
      if (problem_.exercise == Exercise::bermudan) {
        solution.delta = problem_.sign();
        solution.gamma = solution.theta = 0;
      }
    }
    solution.u = u_[spot];
    solution.dx = domain_.dx;
    solution.spot_node = spot;
    solution.sweeps = sweeps_;
  }

 private:
  double x(int node) const { return spot_x_ + (node - domain_.left) * domain_.dx; }
  double tau() const { return transform_.half_variance * (problem_.expiry - time_); }

  void place_nodes() {
    for (int k = 0; k < domain_.nodes(); ++k) {
      shares_[k] = problem_.strike * std::exp(x(k));
      weights_[k] = transform_.weight(x(k), 0);
    }
  }

  bool on_barrier(int node) const {
    return problem_.barrier && node == (problem_.barrier->has_lower() ? 0 : domain_.nodes() - 1);
  }

  // Far from the strike an option is a forward or nothing, unless exercise pays more.
  double edge_value(int node) const {
    if (on_barrier(node)) return claim_of(problem_).on_barrier(problem_, shares_[node]);
    const double forward = shares_[node] * retained_ * problem_.growth(time_, problem_.expiry);
    const double held = problem_.discount(time_, problem_.expiry) * problem_.payoff(forward);
    if (problem_.exercise == Exercise::european) return held;
    const Event& next = problem_.events[index_];
    const double then =
        shares_[node] * problem_.growth(time_, next.time) + shift_.before(index_, next.time);
    const double best = std::max(problem_.payoff(then), problem_.payoff(next.ex_dividend(then)));
    const double waiting = next.exercise ? problem_.discount(time_, next.time) * best : 0;
    const double now = problem_.payoff(shares_[node] + shift_.before(index_, time_));
    return std::max({held, waiting, problem_.exercise == Exercise::american ? now : 0});
  }

  void step(Stepper& stepper) {
    const double growth = std::exp(transform_.b * tau());
    const bool american = problem_.exercise == Exercise::american;
    if (american) {
      const double escrow = shift_.before(index_, time_);
      for (std::size_t k = 1; k <= floor_.size(); ++k) {
        floor_[k - 1] = growth * weights_[k] * problem_.payoff(shares_[k] + escrow);
      }
    }
    sweeps_ += stepper.advance(u_, growth * weights_.front() * edge_value(0),
                               growth * weights_.back() * edge_value(domain_.nodes() - 1),
                               american ? &floor_ : nullptr);
  }

  void keep_level(HeatInterval* kept) const {
    if (kept == nullptr) return;
    kept->tau.push_back(tau());
    kept->u.insert(kept->u.end(), u_.begin(), u_.end());
  }

  const Problem& problem_;
  const HeatEquation& method_;
  const Domain& domain_;
  const Transform transform_;
  const Shift shift_;
  std::vector<double> values_, u_;
  std::vector<double> shares_, weights_;  // the share's lognormal part, and exp(ax)
  std::vector<double> floor_;
  double spot_x_;

  std::size_t index_ = 0;
  double time_ = 0, dt_ = 0;
  double retained_ = 1;      // by the dividends still to come
  double a_step_later_ = 0;  // the value at the spot's node
  std::int64_t sweeps_ = 0;
};

}  // namespace

HeatSolution diffuse_to_today(const Problem& problem, const HeatEquation& method,
                              const Domain& domain, bool keep) {
  Diffusion state(problem, method, domain);
  HeatSolution solution{};
  for (std::size_t i = problem.events.size(); i-- > 0;) {
    state.pass(i);
    state.diffuse(keep ? &solution.intervals.emplace_back() : nullptr);
  }
  state.read_today(solution);
  return solution;
}

}  // namespace exdiv::detail::heat
