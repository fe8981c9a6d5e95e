#include "model/dividends.hpp"

#include <stdexcept>

#include "model/checks.hpp"

namespace exdiv::detail {
namespace {

// For each event, the part of the share price that pays the cash dividends from that event on.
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

// For each event, the shift of the vol_corrected model during the interval that ends there.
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

}  // namespace

Shift::Shift(const Problem& problem) : problem_(problem) {
  if (problem.model == DividendModel::escrowed) before_events_ = escrow_before_events(problem);
  if (problem.model == DividendModel::vol_corrected) {
    before_events_ = correction_before_events(problem);
  }
}

double Shift::before(std::size_t next, double time) const {
  if (next >= before_events_.size()) return 0;
  if (problem_.model != DividendModel::escrowed) return before_events_[next];
  return before_events_[next] / problem_.growth(time, problem_.events[next].time);
}

double shift_today(const Problem& problem) {
  return problem.model == DividendModel::spot ? 0 : Shift(problem).before(0, 0);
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
  const double diffusion =
      problem.smile_after(0)(problem.spot) * (problem.spot - shift_today(problem));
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
