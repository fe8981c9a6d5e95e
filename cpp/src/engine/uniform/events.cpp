#include "engine/uniform/events.hpp"

#include <array>

#include "kernels/pieces.hpp"

namespace exdiv::detail::uniform {
namespace {

using kernels::Line;
using kernels::Linear;
using kernels::Piece;

// The later line is linear in the share down to zero.
double value_at_zero(const Line& line) {
  const int end = line.step > 0 ? 0 : line.count - 1, inner = line.step > 0 ? 1 : end - 1;
  const double rise = line.values[inner] - line.values[end];
  return line.values[end] - rise * line.shares[end] / (line.shares[inner] - line.shares[end]);
}

}  // namespace

// The dividends divide the line into pieces: where the share survives them, and on either side
// where it is knocked out or ruined. Each piece has one way to exercise that beats the other: a
// call's holder goes before the dividend, and a put's after it if the option is still there.
Crossed cross_event(const Problem& problem, const Claim& claim, const Crossing& crossing,
                    const Line& line, double* scratch) {
  const Event& event = crossing.event;
  const Line* later = crossing.later.line;
  const double sign = problem.sign(), unit = 1 / problem.strike;
  const double drop = problem.model == DividendModel::spot ? event.cash * unit : 0;
  const double charge = later == nullptr ? claim.charge * unit : 0;
  Doubt doubt;
  if (crossing.shares_nodes) {
    const auto shift = static_cast<int>(std::lrint((line.origin - later->origin) / line.step));
    EXDIV_KERNEL(copy_values)(*later, shift, line);
  } else if (later != nullptr) {
    const Linear paid{-drop, event.retained};
    EXDIV_KERNEL(resample)(*later, paid, line);
    // Interpolation errs at the jump in gamma, and only a wide density of shares averages that out.
    if (crossing.later.exercising && later->step / line.step > 3) {
      doubt = reread_beside_boundaries(problem, crossing.later, paid, line);
    }
  } else {
    std::fill_n(line.values, line.count, -charge);
  }

  // Of the share that the event takes to `after`. Beyond the line, and on a wall, it is infinite.
  const double ends[] = {line.shares[0], line.shares[line.count - 1]};
  const auto position = [&](double after) -> double {
    const double share = (after + drop) / event.retained;
    if (share <= std::min(ends[0], ends[1]) * (1 + 1e-12)) return sign * INFINITY;
    if (share >= std::max(ends[0], ends[1]) * (1 - 1e-12)) return -sign * INFINITY;
    return (std::log(share) - line.origin) / line.step;
  };
  const bool watched = claim.confined() && (event.monitored || problem.barrier->continuous);
  const bool knocked_below = watched && problem.barrier->has_lower();
  const double lower =
      position(knocked_below ? problem.barrier->lower * unit - crossing.later.escrow : 0);
  const double upper =
      position(watched ? problem.barrier->upper * unit - crossing.later.escrow : INFINITY);

  const Linear before{sign * (crossing.escrow - 1), sign};
  const Linear after{sign * (crossing.later.escrow - drop - 1) - charge, sign * event.retained};
  const bool call = problem.kind == Kind::call, american = problem.exercise == Exercise::american;
  // The later values of an American option already allow for exercise after the event.
  const bool chooses =
      later == nullptr || (event.exercise && (!american || (call && event.pays())));
  std::array<Piece, 3> pieces;
  int count = 0;
  const auto add = [&](double from, double to, Piece piece) {
    piece.from = call ? to : from;
    piece.to = call ? from : to;
    if (piece.from < piece.to && (piece.replaced || piece.exercisable)) pieces[count++] = piece;
  };
  add(lower, upper, {0, 0, false, 0, chooses, call && event.exercise ? before : after});
  const Piece knocked{0, 0, true, claim.rebate * unit, event.exercise, before};
  add(upper, -sign * INFINITY, knocked);
  if (knocked_below) {
    add(sign * INFINITY, lower, knocked);
  } else if (lower != sign * INFINITY) {
    const double worthless = problem.payoff(0) * unit;
    const double held = later == nullptr ? worthless - charge : value_at_zero(*later);
    const double ruined = event.exercise ? std::max(held, worthless) : held;
    add(sign * INFINITY, lower, {0, 0, true, ruined, call && event.exercise, before});
  }
  const bool ripples =
      count > 0 && EXDIV_KERNEL(settle)(line, pieces.data(), count, crossing.gentle, scratch);
  const bool walled = line.walled[0] || line.walled[1];
  return {ripples || (walled && (later == nullptr || event.pays())), doubt};
}

}  // namespace exdiv::detail::uniform
