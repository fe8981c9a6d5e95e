// From a method that values one Problem to the public questions on a whole Book.
//
// These functions check each row, refuse what the method cannot use, answer NaN rows and certain
// outcomes themselves, spread the rest over threads, and add the row's index to any refusal.
#pragma once

#include <cmath>
#include <functional>
#include <limits>
#include <vector>

#include "exdiv/book.hpp"
#include "model/features.hpp"
#include "model/problem.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail {

constexpr double not_a_number = std::numeric_limits<double>::quiet_NaN();

struct MethodTraits {
  const char* name;
  Features supports;
  bool needs_vol = true;          ///< false for a tree with given moves
  bool needs_curve_steps = true;  ///< as events; false for a method that integrates the curves
};

using PriceFunction = std::function<double(const Problem&)>;
using GreeksFunction = std::function<Greeks(const Problem&)>;
/// Estimates the error of the method's price, as a share of max(spot, strike). It is asked about
/// problems that are not ordinary, and a price that is far off becomes a Shortfall.
using ErrorFunction = std::function<double(const Problem&, double price)>;

/// Reads rows one after another into the same memory.
class RowReader {
 public:
  RowReader(const Book& book, const MethodTraits& method) : book_(book), method_(method) {}

  /// The row, ready to price; null if it holds a NaN.
  Problem* read(std::size_t row);
  /// The same, with the market's volatility left out.
  Problem* read_without_vol(std::size_t row);

  /// Calls `answer(row)` for each row of a range, and passes any refusal to `refuse_row`.
  template <class Answer>
  void for_each(std::size_t begin, std::size_t end, const Answer& answer) const {
    for (std::size_t row = begin; row < end; ++row) {
      try {
        answer(row);
      } catch (const std::invalid_argument& refusal) {
        refuse_row(row, refusal);
      }
    }
  }

  /// Adds it to the book's `Refusals`, if it keeps any, or else throws it with the row's index.
  void refuse_row(std::size_t row, const std::invalid_argument& refusal) const;

 private:
  Problem* lay_out();

  const Book& book_;
  MethodTraits method_;
  Option option_;
  Market market_;
  Problem problem_;
};

std::vector<double> price_rows(const Book& book, const MethodTraits& method,
                               const Execution& execution, const PriceFunction& price,
                               const ErrorFunction& error = {});

std::vector<Greeks> greeks_rows(const Book& book, const MethodTraits& method,
                                const Execution& execution, const GreeksFunction& greeks,
                                const ErrorFunction& error = {});

/// Inverts `price`, which may refuse volatilities that are too low or too high for it.
std::vector<ImpliedVol> implied_vol_rows(const Book& book, const std::vector<double>& quotes,
                                         const MethodTraits& method, const Execution& execution,
                                         const PriceFunction& price,
                                         const ErrorFunction& error = {});

/// Refuses a number of quotes that is not the book's.
void require_one_quote_each(const Book& book, std::size_t quotes);

/// The one option of a `solve`. Refuses NaN, and a certain outcome, which leaves nothing to solve.
Problem single_problem(const Option& option, const Market& market, const MethodTraits& method);

/// Returns `solve(problem)` for that one option, open to interruption.
template <class Solve>
auto solve_row(const Option& option, const Market& market, const MethodTraits& method,
               const Execution& execution, const Solve& solve) {
  const Problem problem = single_problem(option, market, method);
  decltype(solve(problem)) solution{};
  parallel_for(1, 1, execution, [&](std::size_t, std::size_t) { solution = solve(problem); });
  return solution;
}

/// The same, with the solution's price checked as `price_rows` checks it.
template <class Solve>
auto solve_row(const Option& option, const Market& market, const MethodTraits& method,
               const Execution& execution, const Solve& solve, const ErrorFunction& error) {
  auto solution = solve_row(option, market, method, execution, solve);
  const auto found = [&](const Problem& /*problem*/) { return solution.price; };
  price_rows(Book({option}, market), method, execution, found, error);
  return solution;
}

struct Bumps {
  double vol = 1e-3;  ///< relative to the root of the mean variance
  double rate = 1e-4;
};

/// Adds vega and rho, by central differences of `price` under parallel shifts.
Greeks with_vega_and_rho(const Problem& problem, const Local& local, const PriceFunction& price,
                         const Bumps& bumps = {});

Greeks certain_greeks(const Problem& problem);

constexpr Greeks missing_greeks{not_a_number, not_a_number, not_a_number,
                                not_a_number, not_a_number, not_a_number};

}  // namespace exdiv::detail
