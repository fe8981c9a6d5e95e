#include "pde/high_order/system.hpp"

#include "numerics/parallel.hpp"

namespace exdiv::detail::high_order {
namespace {

// Five-point rows are not monotone, so a node beside the boundary could change its mind for ever.
constexpr char most_switches = 4;
constexpr double rounding = 1e-13;

}  // namespace

System::System(const Mesh& mesh, bool linear_top)
    : mesh_(mesh),
      linear_top_(linear_top),
      vols_(mesh.size()),
      operator_(mesh.size()),
      exercised_(mesh.size()) {}

void System::set_smile(const Smile& smile) {
  for (int i = 1; i + 1 < mesh_.size(); ++i) {
    const double vol = smile(mesh_.shares()[i]);
    if (vol != vols_[i]) coefficients_.reset();
    vols_[i] = vol;
  }
}

void System::set(const Coefficients& coefficients, double weight) {
  factored_ = factored_ && weight == weight_ && coefficients_ == coefficients;
  weight_ = weight;
  if (coefficients_ == coefficients) return;
  coefficients_ = coefficients;
  for (int i = 1; i + 1 < mesh_.size(); ++i) {
    const double share = mesh_.shares()[i];
    const double diffusion = vols_[i] * std::max(share - coefficients.shift, 0.0);
    BandRow& row = operator_[i] = {};
    row[0] = -coefficients.rate;
    row.add(0.5 * diffusion * diffusion, mesh_.curvature(i));
    row.add(coefficients.drift * share, mesh_.slope(i));
  }
}

void System::solve_with_current_policy(const std::vector<double>& side,
                                       const std::vector<double>& payoffs,
                                       std::vector<double>& values) {
  const int top = mesh_.size() - 1;
  if (!factored_) {
    factors_.factor(mesh_.size(), [&](int i) {
      if (i == top && linear_top_) return mesh_.curvature(top);
      BandRow row;
      row[0] = 1;
      if (exercised_[i] == 0) row.add(-weight_, operator_[i]);
      return row;
    });
    factored_ = true;
  }
  values = side;
  if (linear_top_) values[top] = 0;
  for (std::size_t i = 0; i < payoffs.size(); ++i) {
    if (exercised_[i] != 0) values[i] = payoffs[i];
  }
  factors_.solve(values);
}

// Policy iteration from the last step's policy: exercise where holding is worth less than the
// payoff, and hold where the equation would lift the value above it.
void System::solve(const std::vector<double>& side, const std::vector<double>& payoffs,
                   std::vector<double>& values) {
  if (payoffs.size() < switches_.size()) {  // The right to exercise has just lost its use.
    std::fill(exercised_.begin(), exercised_.end(), 0);
    factored_ = false;
  }
  switches_.assign(payoffs.size(), 0);
  do {
    checkpoint();
    solve_with_current_policy(side, payoffs, values);
    for (int i = 1; i + 1 < static_cast<int>(payoffs.size()); ++i) {
      if (payoffs[i] == 0 || switches_[i] == most_switches) continue;
      const double regret =
          exercised_[i] != 0 ? side[i] + change(values, i) - payoffs[i] : payoffs[i] - values[i];
      if (regret <= rounding * (payoffs[i] + mesh_.shares()[i])) continue;
      exercised_[i] = exercised_[i] == 0 ? 1 : 0;
      ++switches_[i];
      factored_ = false;
    }
  } while (!factored_);
}

}  // namespace exdiv::detail::high_order
