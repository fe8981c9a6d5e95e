#include "pde/high_order/layer.hpp"

#include "pde/high_order/sampling.hpp"

namespace exdiv::detail::high_order {

Layer::Layer(const Problem& problem, const HighOrder& method, const Claim& claim, const Mesh& mesh,
             const Layer* plain)
    : problem_(problem),
      method_(method),
      claim_(claim),
      mesh_(mesh),
      plain_(plain),
      system_(mesh,
              method.far_boundary == FarBoundary::linear && !on_barrier(mesh.shares().back())),
      side_(mesh.size()) {
  if (problem.exercise != Exercise::american || !claim.exercisable()) return;
  for (const double share : mesh.shares()) payoffs_.push_back(problem.payoff(share));
}

bool Layer::on_barrier(double edge) const {
  return claim_.confined() && problem_.barrier->continuous && problem_.barrier->touched(edge);
}

double Layer::edge_value(const Line& line, double edge) const {
  if (!on_barrier(edge)) return line.at(edge);
  return plain_ != nullptr ? plain_->held(edge).value
                           : claim_of(problem_).on_barrier(problem_, edge);
}

Worth Layer::held(double share) const {
  if (values_.empty()) return claim_.at_expiry(problem_, share);
  return {share > mesh_.shares().back() ? top_.at(share) : mesh_.interpolate(values_, share)};
}

void Layer::pass(const Event& event) {
  const EventRules rules(problem_, claim_, event), plain_rules(problem_, Claim{}, event);
  const auto knocked = [&](double ex_dividend) {
    if (plain_ == nullptr) return Worth{claim_.rebate};
    return plain_rules.after(ex_dividend, [&](double ex) { return plain_->held(ex); });
  };
  // An edge on the barrier stands for the limit from inside.
  const double low = mesh_.shares().front(), high = mesh_.shares().back();
  const auto before = [&](double share) {
    const double inside = std::clamp(share, low * (1 + 1e-14), high * (1 - 1e-14));
    return rules.before(inside, [&](double ex) { return held(ex); }, knocked);
  };
  std::vector<double> values = sample(mesh_, before, method_.smoothing);

  // The asymptote passes the event by itself, so that it takes on none of the grid's error.
  const auto far = [&](double share) {
    const auto on_line = [](const Layer& layer) {
      return [&layer](double ex) {
        return layer.values_.empty() ? layer.held(ex) : Worth{layer.top_.at(ex)};
      };
    };
    const auto turned = [&](double ex) {
      return plain_ != nullptr ? plain_rules.after(ex, on_line(*plain_)) : Worth{claim_.rebate};
    };
    return rules.before(share, on_line(*this), turned).value;
  };
  const double slope = (far(1.01 * high) - far(high)) / (0.01 * high);
  top_ = {slope, far(high) - slope * high};
  bottom_ = {0, values.front()};
  values_ = std::move(values);
  levels_[0] = values_;
}

void Layer::begin_interval(const Smile& smile) {
  system_.set_smile(smile);
  const double low = mesh_.shares().front(), high = mesh_.shares().back();
  if (on_barrier(low)) values_.front() = edge_value(bottom_, low);
  if (on_barrier(high)) values_.back() = edge_value(top_, high);
}

// A line solves the equation exactly, until exercise is worth more.
void Layer::carry(Line& line, double edge, const Step& step) const {
  line.slope *= std::exp((step.coefficients.drift - step.coefficients.rate) * step.duration);
  line.intercept *= std::exp(-step.coefficients.rate * step.duration);
  if (american() && problem_.payoff(edge) > std::max(line.at(edge), 0.0)) {
    line = {problem_.sign(), -problem_.sign() * problem_.strike};
  }
}

void Layer::advance(const Step& step) {
  const double low = mesh_.shares().front(), high = mesh_.shares().back();
  system_.set(step.coefficients, step.weight);
  if (step.trapezoid) {
    for (int i = 1; i + 1 < mesh_.size(); ++i) side_[i] = values_[i] + system_.change(values_, i);
  } else {
    std::fill(side_.begin(), side_.end(), 0.0);
    for (int j = 0; j < 4 && step.history[j] != 0; ++j) {
      for (int i = 0; i < mesh_.size(); ++i) side_[i] += step.history[j] * levels_[j][i];
    }
  }
  carry(bottom_, low, step);
  carry(top_, high, step);
  side_.front() = edge_value(bottom_, low);
  side_.back() = edge_value(top_, high);
  const std::vector<double> unbounded;
  system_.solve(side_, step.exercising ? payoffs_ : unbounded, values_);
  if (!step.completes_level) return;
  std::rotate(levels_.begin(), levels_.end() - 1, levels_.end());
  levels_[0] = values_;
}

}  // namespace exdiv::detail::high_order
