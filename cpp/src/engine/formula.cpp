#include "engine/formula.hpp"

#include "batch/inversion.hpp"
#include "engine/carry.hpp"
#include "model/checks.hpp"

namespace exdiv::detail::formula {
namespace {

double retained_to_expiry(const Problem& problem) {
  double retained = 1;
  for (const Event& event : problem.events) retained *= event.retained;
  return retained;
}

double normal_cdf(double x) { return 0.5 * std::erfc(-x * std::sqrt(0.5)); }

ImpliedVol judge(const kernels::BlackQuotes& quotes, int lane) {
  const double vol = quotes.vol[lane], floor = quotes.floor[lane];
  // A floor of zero carries no rounding, so the least quote above it still fixes a volatility.
  const double scale = std::max(quotes.spot[lane], quotes.strike[lane]);
  const double resolution = floor > 0 ? rounding_resolution * scale : 1e-270 * scale;
  const double excess = quotes.price[lane] - floor;
  if (excess < -resolution) return {not_a_number, Status::below_lower_bound};
  if (excess <= resolution || std::isnan(vol)) return {not_a_number, Status::not_identifiable};
  if (vol > limit::vol * (1 + 1e-9)) return {not_a_number, Status::above_upper_bound};
  return {std::min(vol, limit::vol), Status::ok};
}

}  // namespace

bool suits(const Problem& problem) {
  if (problem.barrier || problem.has_curves() || problem.has_cash()) return false;
  if (problem.exercise == Exercise::european) return true;
  if (problem.kind == Kind::call && retained_to_expiry(problem) < 1) return false;
  return !Carry(problem).rewards_exercise();
}

Greeks greeks(const Problem& problem) {
  const double rate = problem.rate.after(0), yield = problem.yield.after(0);
  const double vol = problem.vol.after(0), time = problem.expiry, sign = problem.sign();
  const double share = problem.spot * retained_to_expiry(problem) * std::exp(-yield * time);
  const double strike = problem.strike * std::exp(-rate * time);
  const double deviation = std::max(vol * std::sqrt(time), 1e-300);
  const double plus = std::log(share / strike) / deviation + 0.5 * deviation;
  const double received = sign * share * normal_cdf(sign * plus);
  const double paid = sign * strike * normal_cdf(sign * (plus - deviation));
  const double density = share * 0.3989422804014327 * std::exp(-0.5 * plus * plus);
  return {std::max(received - paid, 0.0),
          received / problem.spot,
          density / problem.spot / deviation / problem.spot,
          yield * received - rate * paid - 0.5 * density * deviation / time,
          density * std::sqrt(time),
          paid * time};
}

void Inverter::add(const Problem& problem, double quote, ImpliedVol& answer) {
  quotes_.sign[count_] = problem.sign();
  quotes_.spot[count_] = problem.spot * retained_to_expiry(problem);
  quotes_.strike[count_] = problem.strike;
  quotes_.expiry[count_] = problem.expiry;
  quotes_.rate[count_] = problem.rate.after(0);
  quotes_.yield[count_] = problem.yield.after(0);
  quotes_.price[count_] = quote;
  answers_[count_] = &answer;
  if (++count_ == kernels::BlackQuotes::size) flush();
}

void Inverter::flush() {
  if (count_ == 0) return;
  for (double* column : {quotes_.sign, quotes_.spot, quotes_.strike, quotes_.expiry, quotes_.rate,
                         quotes_.yield, quotes_.price}) {
    std::fill(column + count_, column + kernels::BlackQuotes::size, column[0]);
  }
  EXDIV_KERNEL(imply_black)(quotes_);
  for (int lane = 0; lane < count_; ++lane) *answers_[lane] = judge(quotes_, lane);
  count_ = 0;
}

}  // namespace exdiv::detail::formula
