// What every method is asked about, and what it answers.
//
// Each method's header declares `price`, `greeks` and `implied_vol` for a Book. An impossible
// input, or one that the method cannot use, throws std::invalid_argument. NaN in a row gives NaN
// in that row. The functions keep no state and may be called from any thread.
#pragma once

#include <cstddef>
#include <functional>
#include <memory>
#include <stdexcept>
#include <vector>

#include "exdiv/market.hpp"
#include "exdiv/option.hpp"

namespace exdiv {

namespace detail {
class Refusals;
}

/// Rows of an option and its market. Rows are read on demand, so they need not all exist at once.
class Book {
 public:
  /// Overwrites the option and the market with those of a row. Called from several threads.
  using Reader = std::function<void(std::size_t row, Option&, Market&)>;

  Book(std::size_t size, Reader reader);
  Book(std::vector<Option> options, Market market);
  Book(std::vector<Option> options, std::vector<Market> markets);

  std::size_t size() const { return size_; }
  void read(std::size_t row, Option& option, Market& market) const { reader_(row, option, market); }

 private:
  friend class detail::Refusals;

  std::size_t size_;
  Reader reader_;
  std::shared_ptr<detail::Refusals> refusals_;
};

/// Theta is ∂V/∂t a year, at a fixed spot. Vega and rho are for a parallel shift of 1.00.
struct Greeks {
  double price, delta, gamma, theta, vega, rho;
};

enum class Status {
  ok,
  below_lower_bound,  ///< no volatility gives so low a price
  above_upper_bound,  ///< no volatility up to the limit gives so high a price
  not_identifiable,   ///< more than one volatility gives the price, within the method's accuracy
  expired,
  missing,  ///< the price or another input is NaN
};

struct ImpliedVol {
  double vol;  ///< NaN unless the status is `ok`
  Status status;
};

/// Rows on which a method knows that it missed its tolerance.
struct Shortfall {
  std::size_t rows = 0;
  std::size_t worst_row = 0;
  double worst_error = 0;  ///< estimated, as a share of max(spot, strike)
};

/// How a call runs. None of it changes a result.
struct Execution {
  int threads = 0;  ///< 0 for every core that the process may use
  /// Asked on the calling thread about every 50 ms. If it says true, the call throws Interrupted.
  std::function<bool()> interrupted = {};
  /// Told on the calling thread, once, if rows fell short. If empty, a line goes to std::clog.
  std::function<void(const Shortfall&)> on_shortfall = {};
};

struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("the calculation was interrupted") {}
};

}  // namespace exdiv
