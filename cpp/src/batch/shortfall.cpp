#include "batch/shortfall.hpp"

#include <iostream>
#include <stdexcept>

#include "model/dividends.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail {

void Misses::note(std::size_t row, double error) {
  if (error <= tolerance_) return;
  const std::lock_guard<std::mutex> lock(mutex_);
  const bool worse =
      error > all_.worst_error || (error == all_.worst_error && row < all_.worst_row);
  if (all_.rows++ == 0 || worse) all_ = {all_.rows, row, error};
}

void Misses::report(const Execution& execution) const {
  if (all_.rows == 0) return;
  if (execution.on_shortfall) return execution.on_shortfall(all_);
  std::clog << "exdiv: " << all_.rows << " option(s) may miss the tolerance; the worst, at index "
            << all_.worst_row << ", by " << all_.worst_error << " of max(spot, strike)\n";
}

// The log of the share spreads by the deviation, and travels with the rates and the dividends.
bool is_ordinary(const Problem& problem) {
  if (problem.smiles) return false;  // Its detail may be finer than the grid.
  const double expiry = problem.expiry, deviation = deviation_of(problem);
  const double rates =
      std::abs(problem.rate.integral(0, expiry)) + std::abs(problem.yield.integral(0, expiry));
  const double travel =
      rates - std::log(forward(problem) / (problem.spot * problem.growth(0, expiry)));
  const bool usual_pace = deviation * deviation < expiry && rates < 0.25 * expiry;
  return usual_pace && deviation + travel < 0.75 && travel < 3 * deviation;
}

double error_by_resizing(const Problem& problem, double price, int order, double enough,
                         const std::function<double(double factor)>& resized) {
  const auto gap = [&](double factor) -> double {
    try {
      return (resized(factor) - price) / problem.scale();
    } catch (const std::invalid_argument&) {
      return INFINITY;
    }
  };
  const double coarse = gap(0.5);
  // Prices that agree to rounding may both be stuck on a bound, such as the payoff.
  if (std::abs(coarse) > 1e-12 && std::abs(coarse) < 0.25 * far_off) return std::abs(coarse);
  const double finer = std::max(enough, 2.0), fine = gap(finer);
  if (std::isinf(coarse) || std::isinf(fine)) return std::min(std::abs(coarse), std::abs(fine));
  return std::abs(fine + (fine - coarse) / (std::pow(2 * finer, order) - 1));
}

}  // namespace exdiv::detail
