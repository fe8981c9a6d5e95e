#include "model/dividends.hpp"

#include <stdexcept>

#include "model/checks.hpp"

namespace exdiv::detail {

std::vector<double> escrow_before_events(const Problem& problem) {
  std::vector<double> escrow(problem.events.size());
  double after = 0;
  for (std::size_t i = escrow.size(); i-- > 0;) {
    const Event& event = problem.events[i];
    escrow[i] = (after + event.cash) / event.retained;
    after = escrow[i] / problem.growth(problem.start_of(i), event.time);
  }
  return escrow;
}

std::vector<double> correction_before_events(const Problem& problem) {
  std::vector<double> correction(problem.events.size());
  double sum = 0;
  for (std::size_t i = correction.size(); i-- > 0;) {
    const Event& event = problem.events[i];
    if (event.cash > 0) sum += event.cash * problem.discount(0, event.time);
    correction[i] = sum;
  }
  return correction;
}

double shift_today(const Problem& problem) {
  if (problem.model == DividendModel::spot) return 0;
  if (problem.model == DividendModel::vol_corrected) return correction_before_events(problem)[0];
  return escrow_before_events(problem)[0] / problem.growth(0, problem.events[0].time);
}

double forward(const Problem& problem) {
  double share = problem.spot;
  for (std::size_t i = 0; i < problem.events.size(); ++i) {
    const Event& event = problem.events[i];
    share = event.ex_dividend(share * problem.growth(problem.start_of(i), event.time));
  }
  return share;
}

double theta_from_equation(const Problem& problem, double price, double delta, double gamma) {
  const double rate = problem.rate.after(0), drift = rate - problem.yield.after(0);
  const double diffusion = problem.vol.after(0) * (problem.spot - shift_today(problem));
  return rate * price - drift * problem.spot * delta - 0.5 * diffusion * diffusion * gamma;
}

void require_dividends_below_spot(const Problem& problem) {
  const double shift = shift_today(problem);
  if (shift < problem.spot) return;
  const char* name = problem.model == DividendModel::escrowed ? "escrowed" : "vol_corrected";
  throw std::invalid_argument("the " + std::string(name) + " dividends are worth " + text(shift) +
                              ", no less than the spot of " + text(problem.spot) +
                              "; lower them or use the dividend model \"spot\"");
}

}  // namespace exdiv::detail
