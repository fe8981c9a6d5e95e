// What a claim is worth just before an event, given what it is worth just after.
#pragma once

#include <optional>

#include "engine/general/slice.hpp"

namespace exdiv::detail::general {

/// What one backward solve values.
struct Claim {
  enum class Type {
    plain,      ///< the option with no barrier
    knock_out,  ///< the option, replaced by `rebate` when the barrier is touched
    waiting,    ///< `rebate` at expiry, replaced by the plain option when the barrier is touched
  };

  Type type = Type::plain;
  double rebate = 0;
  double charge = 0;  ///< taken from the payoff at expiry

  bool confined() const { return type != Type::plain; }
  bool exercisable() const { return type != Type::waiting; }
};

struct Sample {
  double value;
  unsigned branch;   ///< the value is smooth between two samples with the same branch
  std::size_t cell;  ///< of the later grid, which shows how fine the value's detail is

  static constexpr unsigned ruined = 1, in_the_money = 2, below = 4, above = 8;
  static constexpr unsigned exercised_after = 16, exercised_before = 32;
};

class Settlement {
 public:
  /// `after` is null at expiry. `plain` settles the option that a waiting claim turns into.
  Settlement(const Problem& problem, const Claim& claim, const Event& event, const Slice* after,
             Settlement* plain)
      : problem_(problem),
        claim_(claim),
        event_(event),
        plain_(plain),
        at_expiry_(after == nullptr),
        watched_(claim.confined() && (event.monitored || problem.barrier->continuous)),
        may_exercise_(event.exercise && claim.exercisable()) {
    if (after != nullptr && !after->shares.empty()) after_.emplace(*after, problem);
  }

  Sample at(double share) {
    const double ex_dividend = event_.ex_dividend(share);
    Sample sample = touched(ex_dividend) ? knocked(ex_dividend) : alive(ex_dividend);
    if (event_.cash > 0 && ex_dividend == 0) sample.branch |= Sample::ruined;
    offer_exercise(share, Sample::exercised_before, sample);
    return sample;
  }

 private:
  static constexpr double tie = 1e-11;  // a relative gain that may be rounding

  bool touched(double share) const { return watched_ && problem_.barrier->touched(share); }

  Sample knocked(double share) {
    Sample sample = plain_ != nullptr ? plain_->alive(share) : Sample{claim_.rebate, 0, cell()};
    sample.branch |= share >= problem_.barrier->upper ? Sample::above : Sample::below;
    return sample;
  }

  Sample alive(double share) {
    // With no later grid, every likely path is about to touch the barrier.
    if (!after_ && !at_expiry_ && plain_ != nullptr) return plain_->alive(share);
    Sample sample{after_ ? after_->value(share) : claim_.rebate, 0, cell()};
    if (at_expiry_ && claim_.exercisable()) {
      const double payoff = problem_.payoff(share);
      return {payoff - claim_.charge, payoff > 0 ? Sample::in_the_money : 0, 0};
    }
    if (after_ && after_->exercised()) sample.branch = Sample::exercised_after;
    offer_exercise(share, Sample::exercised_after, sample);
    return sample;
  }

  void offer_exercise(double share, unsigned branch, Sample& sample) const {
    if (!may_exercise_) return;
    const double payoff = problem_.payoff(share);
    if (payoff == 0 || payoff <= sample.value) return;
    if (payoff > sample.value + tie * (payoff + problem_.strike)) sample.branch = branch;
    sample.value = payoff;
  }

  std::size_t cell() const { return after_ ? after_->cell() : 0; }

  const Problem& problem_;
  Claim claim_;
  Event event_;
  Settlement* plain_;
  bool at_expiry_, watched_, may_exercise_;
  std::optional<Interpolant> after_;
};

}  // namespace exdiv::detail::general
