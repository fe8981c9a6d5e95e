// The default method on one option: which route it takes, and its value on it.
#pragma once

#include <memory>

#include "engine/general/general.hpp"
#include "engine/grid/route.hpp"

namespace exdiv::detail {

/// Adds the right to exercise today to a route's value, and keeps that from falling below zero.
Local at_least_the_payoff(const Problem& problem, Local held);

/// Keeps its memory from one option to the next. No result depends on an earlier option.
class Valuation {
 public:
  enum class Route { formula, integral, grid, general };

  /// As `general::Route::expect`.
  void expect(const std::vector<double>& strikes);

  /// The outcome must not be certain.
  Estimate refine(const Problem& problem, double tolerance);

  /// A problem that differs a little from the last one refined in its market. It takes the
  /// same route and resolution, so that its error is nearly the same.
  Local repeat(const Problem& nearby);
  /// The problem last refined, on a grid that is several times as fine if that can be afforded.
  std::optional<Estimate> magnified(const Problem& problem);
  /// Whether `repeat` is smooth enough for tiny bumps. It has small jumps as a barrier crosses a
  /// node.
  bool is_smooth(const Problem& problem) const;
  /// Whether the last `repeat` had to change its plan, which makes a jump even so.
  bool jumped() const { return route_ == Route::grid && !grid_.chose_alike(); }

  Route route() const { return route_; }

 private:
  Estimate refine_claim(const Problem& problem, const Claim& claim, double tolerance);
  Local repeat_claim(const Problem& nearby);

  Route route_ = Route::formula;
  double tolerance_ = 0;
  int iterations_ = 0;  // of the integral equation
  grid::Route grid_;
  general::Route general_;
  bool is_difference_ = false;        // from the value of `plain_`
  std::unique_ptr<Valuation> plain_;  // of the option that a European knock-in turns into
};

}  // namespace exdiv::detail
