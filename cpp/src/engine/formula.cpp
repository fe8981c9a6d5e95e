#include "engine/formula.hpp"

#include "batch/inversion.hpp"
#include "engine/carry.hpp"
#include "engine/sensitivities.hpp"
#include "model/checks.hpp"
#include "model/dividends.hpp"
#include "model/lognormal.hpp"

namespace exdiv::detail::formula {
namespace {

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

struct Moneyness {
  double share;  // the lognormal part of the spot
  double deviation, d2;
};

Moneyness moneyness(const Problem& problem) {
  const double share = problem.spot - shift_today(problem);
  const double forward = share * problem.retained() * problem.growth(0, problem.expiry);
  const double deviation = std::max(deviation_of(problem), 1e-150);
  return {share, deviation, std::log(forward / problem.strike) / deviation - 0.5 * deviation};
}

// With X the lognormal part of the spot, vega is Γ X² ∫σ. The rate discounts the strike, and each
// dividend in the escrow.
Greeks greeks_from(const Problem& problem, const Local& local) {
  const double share = problem.spot - shift_today(problem);
  double rho = problem.expiry * (share * local.delta - local.price), retained = 1;
  for (const Event& event : problem.events) {
    retained *= event.retained;
    if (event.cash == 0) continue;
    rho += local.delta * event.time * event.cash / (retained * problem.growth(0, event.time));
  }
  const double vega = local.gamma * share * share * problem.vol.integral(0, problem.expiry);
  return {local.price, local.delta, local.gamma, local.theta, vega, rho};
}

}  // namespace

bool suits(const Problem& problem) {
  if (problem.barrier || !is_lognormal(problem)) return false;
  if (problem.exercise == Exercise::european) return true;
  if (problem.kind == Kind::call && problem.retained() < 1) return false;
  return !problem.has_cash() && !carry_of(problem).rewards_exercise();
}

Greeks greeks(const Problem& problem) { return greeks_from(problem, black(problem)); }

double speed(const Problem& problem, const Local& local) {
  const auto [share, deviation, d2] = moneyness(problem);
  return local.gamma == 0 ? 0 : -local.gamma / share * (2 + d2 / deviation);
}

// A parallel shift moves the deviation v by v′ = ∫σ / v, and v″ = (T − v′²) / v. The yield moves
// the forward as the rate does, but the other way, and does not discount.
Sensitivities sensitivities(const Problem& problem, const Local& local) {
  Sensitivities all{greeks_from(problem, local), 0, 0, 0, 0, 0};
  const auto [share, deviation, d2] = moneyness(problem);
  if (local.gamma != 0) {
    const double rise = problem.vol.integral(0, problem.expiry) / deviation;
    const double bend = local.gamma * share;
    all.vanna = -bend * d2 * rise;
    all.volga = bend * share * (rise * rise * (d2 * (d2 + deviation) - 1) + problem.expiry);
  }
  all.charm = charm_from_equation(problem, local, speed(problem, local));
  all.yield_rho = 0 - all.rho - problem.expiry * local.price;
  double retained = 1, elasticity = 0, escrow_slope = 0;
  for (const Event& event : problem.events) {
    retained *= event.retained;
    elasticity += event.elasticity;
    if (event.cash == 0) continue;
    escrow_slope += (1 + elasticity) * event.cash / (retained * problem.growth(0, event.time));
  }
  all.dividend_rho = 0 - local.delta * (share * elasticity + escrow_slope);
  return all;
}

void Inverter::add(const Problem& problem, double quote, ImpliedVol& answer) {
  answer = {not_a_number, Status::missing};
  if (std::isnan(quote)) return;
  const auto mean = [&](const Curve& curve) {
    return curve.is_constant() ? curve.after(0)
                               : curve.integral(0, problem.expiry) / problem.expiry;
  };
  quotes_.sign[count_] = problem.sign();
  quotes_.spot[count_] = (problem.spot - shift_today(problem)) * problem.retained();
  quotes_.strike[count_] = problem.strike;
  quotes_.expiry[count_] = problem.expiry;
  quotes_.rate[count_] = mean(problem.rate);
  quotes_.yield[count_] = mean(problem.yield);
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
