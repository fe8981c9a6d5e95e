#include "exdiv/auto.hpp"

#include <mutex>

#include "batch/inversion.hpp"
#include "batch/rows.hpp"
#include "batch/shortfall.hpp"
#include "engine/formula.hpp"
#include "engine/pricer.hpp"
#include "model/certainty.hpp"
#include "model/checks.hpp"
#include "numerics/parallel.hpp"

namespace exdiv {
namespace {

using namespace detail;

constexpr MethodTraits traits{"Auto", feature::all, true, false};

bool has_formula(const Problem& problem) { return formula::suits(problem) && !is_settled(problem); }

// What one thread needs for one range of rows.
struct Worker {
  RowReader reader;
  Pricer pricer;
  formula::Inverter inverter;
};

// Workers keep their memory, so each is lent out again when it has finished a range.
class Workers {
 public:
  Workers(const Book& book, double tolerance) : book_(book), tolerance_(tolerance) {}

  std::unique_ptr<Worker> take() {
    const std::lock_guard<std::mutex> lock(mutex_);
    if (idle_.empty()) {
      return std::make_unique<Worker>(Worker{RowReader(book_, traits), Pricer(tolerance_), {}});
    }
    std::unique_ptr<Worker> worker = std::move(idle_.back());
    idle_.pop_back();
    return worker;
  }

  void give_back(std::unique_ptr<Worker> worker) {
    const std::lock_guard<std::mutex> lock(mutex_);
    idle_.push_back(std::move(worker));
  }

 private:
  const Book& book_;
  double tolerance_;
  std::mutex mutex_;
  std::vector<std::unique_ptr<Worker>> idle_;
};

// `answer(worker, row, result)` returns whether it used the pricer.
template <class Result, class Answer>
std::vector<Result> answer_book(const Book& book, const Auto& method, const Execution& execution,
                                const Answer& answer) {
  require_between("tolerance", method.tolerance, 1e-7, 1e-4);
  std::vector<Result> results(book.size());
  Misses misses(method.tolerance);
  Workers workers(book, method.tolerance);
  const std::size_t grain = std::clamp<std::size_t>(book.size() / 48, 2, 128);
  parallel_for(book.size(), grain, execution, [&](std::size_t begin, std::size_t end) {
    std::unique_ptr<Worker> worker = workers.take();
    worker->reader.for_each(begin, end, [&](std::size_t row) {
      if (answer(*worker, row, results[row])) misses.note(row, worker->pricer.error());
    });
    worker->inverter.flush();
    workers.give_back(std::move(worker));
  });
  misses.report(execution);
  return results;
}

}  // namespace

std::vector<double> price(const Book& book, const Auto& method, const Execution& execution) {
  const auto answer = [](Worker& worker, std::size_t row, double& result) {
    const Problem* problem = worker.reader.read(row);
    if (problem == nullptr || is_certain(*problem)) {
      result = problem == nullptr ? not_a_number : certain_value(*problem).price;
      return false;
    }
    result = worker.pricer.value(*problem).price;
    return true;
  };
  return answer_book<double>(book, method, execution, answer);
}

std::vector<Greeks> greeks(const Book& book, const Auto& method, const Execution& execution) {
  const auto answer = [](Worker& worker, std::size_t row, Greeks& result) {
    const Problem* problem = worker.reader.read(row);
    if (problem == nullptr || is_certain(*problem)) {
      result = problem == nullptr ? missing_greeks : certain_greeks(*problem);
      return false;
    }
    result = worker.pricer.greeks(*problem);
    return true;
  };
  return answer_book<Greeks>(book, method, execution, answer);
}

std::vector<Sensitivities> sensitivities(const Book& book, const Auto& method,
                                         const Execution& execution) {
  const auto answer = [](Worker& worker, std::size_t row, Sensitivities& result) {
    const Problem* problem = worker.reader.read(row);
    if (problem == nullptr || is_certain(*problem)) {
      result = problem == nullptr ? missing_sensitivities : certain_sensitivities(*problem);
      return false;
    }
    result = worker.pricer.sensitivities(*problem);
    return true;
  };
  return answer_book<Sensitivities>(book, method, execution, answer);
}

std::vector<ImpliedVol> implied_vol(const Book& book, const std::vector<double>& prices,
                                    const Auto& method, const Execution& execution) {
  require_one_quote_each(book, prices.size());
  const auto answer = [&](Worker& worker, std::size_t row, ImpliedVol& result) {
    Problem* problem = worker.reader.read_without_vol(row);
    if (problem == nullptr) {
      result = {not_a_number, Status::missing};
    } else if (has_formula(*problem)) {
      worker.inverter.add(*problem, prices[row], result);
    } else {
      result = worker.pricer.implied_vol(*problem, prices[row]);
      return true;
    }
    return false;
  };
  return answer_book<ImpliedVol>(book, method, execution, answer);
}

std::vector<Appraisal> detail::appraise(const Book& book, const std::vector<Quote>& quotes,
                                        const Auto& method, const Execution& execution) {
  require_one_quote_each(book, quotes.size());
  const auto answer = [&](Worker& worker, std::size_t row, Appraisal& result) {
    constexpr ImpliedVol missing{not_a_number, Status::missing};
    result = {missing, missing, missing, missing_greeks};
    Problem* problem = worker.reader.read_without_vol(row);
    if (problem == nullptr) return false;
    const Quote& quote = quotes[row];
    if (!has_formula(*problem)) {
      result = worker.pricer.appraise(*problem, quote);
      return true;
    }
    worker.inverter.add(*problem, quote.bid, result.bid);
    worker.inverter.add(*problem, quote.mid, result.mid);
    worker.inverter.add(*problem, quote.ask, result.ask);
    worker.inverter.flush();
    problem->vol = result.mid.vol;
    if (result.mid.status == Status::ok) result.greeks = formula::greeks(*problem);
    return false;
  };
  return answer_book<Appraisal>(book, method, execution, answer);
}

}  // namespace exdiv
