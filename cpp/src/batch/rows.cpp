#include "batch/rows.hpp"

#include <string>

#include "batch/inversion.hpp"
#include "batch/refusals.hpp"
#include "batch/shortfall.hpp"
#include "model/certainty.hpp"
#include "model/checks.hpp"
#include "model/lognormal.hpp"
#include "numerics/parallel.hpp"

namespace exdiv::detail {
namespace {

// Calls `answer(reader, row, check)` for every row, in ranges small enough to keep all threads
// busy. It hands each price that the method found to `check(problem, price)`.
template <class Result, class Answer>
std::vector<Result> answer_rows(const Book& book, const MethodTraits& method,
                                const Execution& execution, const ErrorFunction& error,
                                const Answer& answer) {
  std::vector<Result> results(book.size());
  Misses misses(far_off);
  const std::size_t grain = std::clamp<std::size_t>(book.size() / 256, 1, 64);
  parallel_for(book.size(), grain, execution, [&](std::size_t begin, std::size_t end) {
    RowReader reader(book, method);
    reader.for_each(begin, end, [&](std::size_t row) {
      checkpoint();
      results[row] = answer(reader, row, [&](const Problem& problem, double price) {
        if (error && !is_ordinary(problem)) misses.note(row, error(problem, price));
      });
    });
  });
  misses.report(execution);
  return results;
}

// The derivative under a parallel shift of a curve; one-sided, and still of second order, if the
// curve would fall below `floor`.
double shift_derivative(const Problem& problem, Curve Problem::* curve, double bump, double floor,
                        const PriceFunction& price) {
  Problem shifted = problem;
  const auto at = [&](double shift) {
    shifted.*curve = problem.*curve;
    (shifted.*curve).shift(shift);
    return price(shifted);
  };
  if ((problem.*curve).lowest() - bump > floor) return (at(bump) - at(-bump)) / (2 * bump);
  return (4 * at(bump) - at(2 * bump) - 3 * at(0)) / (2 * bump);
}

}  // namespace

Problem* RowReader::read(std::size_t row) {
  book_.read(row, option_, market_);
  problem_.row = row;
  Problem* problem = lay_out();
  const bool lacks_vol = method_.needs_vol && std::isnan(problem_.vol.highest());
  return lacks_vol ? nullptr : problem;
}

Problem* RowReader::read_without_vol(std::size_t row) {
  book_.read(row, option_, market_);
  market_.vol = not_a_number;
  market_.local_vol.reset();
  return lay_out();
}

Problem* RowReader::lay_out() {
  if (!problem_.assign(option_, market_)) return nullptr;
  if (method_.supports != feature::all) {
    const Features lacking = features_of(problem_) & ~method_.supports;
    if (lacking != 0) refuse_contract(method_.name, feature_names(lacking).front());
  }
  if (method_.needs_curve_steps) problem_.add_curve_steps();
  return &problem_;
}

void RowReader::refuse_row(std::size_t row, const std::invalid_argument& refusal) const {
  if (Refusals* kept = Refusals::of(book_)) {
    kept->add(row, refusal.what());
    return;
  }
  const std::string place = book_.size() > 1 ? " (at index " + std::to_string(row) + ")" : "";
  throw std::invalid_argument(refusal.what() + place);
}

std::vector<double> price_rows(const Book& book, const MethodTraits& method,
                               const Execution& execution, const PriceFunction& price,
                               const ErrorFunction& error) {
  const auto answer = [&](RowReader& reader, std::size_t row, const auto& check) {
    const Problem* problem = reader.read(row);
    if (problem == nullptr) return not_a_number;
    if (is_certain(*problem)) return certain_value(*problem).price;
    const double found = price(*problem);
    check(*problem, found);
    return found;
  };
  return answer_rows<double>(book, method, execution, error, answer);
}

std::vector<Greeks> greeks_rows(const Book& book, const MethodTraits& method,
                                const Execution& execution, const GreeksFunction& greeks,
                                const ErrorFunction& error) {
  const auto answer = [&](RowReader& reader, std::size_t row, const auto& check) {
    const Problem* problem = reader.read(row);
    if (problem == nullptr) return missing_greeks;
    if (is_certain(*problem)) return certain_greeks(*problem);
    if (deviation_of(*problem) < 1e-6) {
      throw std::invalid_argument("rounding swamps the Greeks of " + std::string(method.name) +
                                  " where vol × √expiry is below 1e-6; use Auto");
    }
    const Greeks found = greeks(*problem);
    check(*problem, found.price);
    return found;
  };
  return answer_rows<Greeks>(book, method, execution, error, answer);
}

std::vector<ImpliedVol> implied_vol_rows(const Book& book, const std::vector<double>& quotes,
                                         const MethodTraits& method, const Execution& execution,
                                         const PriceFunction& price, const ErrorFunction& error) {
  require_one_quote_each(book, quotes.size());
  const auto answer = [&](RowReader& reader, std::size_t row, const auto& check) {
    Problem* problem = reader.read_without_vol(row);
    if (problem == nullptr) return ImpliedVol{not_a_number, Status::missing};
    std::optional<Tangent> none;
    const double resolution = rounding_resolution * problem->scale();
    const ImpliedVol found = Inversion(*problem, false)(quotes[row], resolution, price, none);
    if (found.status != Status::ok) return found;
    problem->vol = found.vol;
    check(*problem, quotes[row]);
    return found;
  };
  return answer_rows<ImpliedVol>(book, method, execution, error, answer);
}

void require_one_quote_each(const Book& book, std::size_t quotes) {
  if (quotes != book.size())
    refuse("the number of prices", "the book's " + text(book.size()), quotes);
}

Problem single_problem(const Option& option, const Market& market, const MethodTraits& method) {
  const Book book({option}, market);
  RowReader reader(book, method);
  const Problem* problem = reader.read(0);
  if (problem == nullptr) throw NothingToSolve("an input is NaN, so nothing can be solved");
  if (is_certain(*problem)) {
    throw NothingToSolve(
        "there is nothing to solve at zero expiry, volatility or spot, or beyond a knock-out "
        "barrier; `price` gives the value");
  }
  return *problem;
}

Greeks with_vega_and_rho(const Problem& problem, const Local& local, const PriceFunction& price,
                         const Bumps& bumps) {
  const double vol_bump = bumps.vol * deviation_of(problem) / std::sqrt(problem.expiry);
  const double vega = shift_derivative(problem, &Problem::vol, vol_bump, 0, price);
  const double rho = shift_derivative(problem, &Problem::rate, bumps.rate, -INFINITY, price);
  return {local.price, local.delta, local.gamma, local.theta, vega, rho};
}

Greeks certain_greeks(const Problem& problem) {
  const Local local = certain_value(problem);
  const auto price = [](const Problem& shifted) { return certain_value(shifted).price; };
  const double rho = shift_derivative(problem, &Problem::rate, 1e-6, -INFINITY, price);
  return {local.price, local.delta, local.gamma, local.theta, 0, rho};
}

}  // namespace exdiv::detail
