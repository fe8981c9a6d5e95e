#include "columns.hpp"

namespace exdiv::bindings {
namespace {

class Column {
 public:
  Column() = default;
  Column(const py::handle& source, std::size_t size) {
    if (PyFloat_Check(source.ptr())) {
      constant_ = PyFloat_AS_DOUBLE(source.ptr());
      return;
    }
    const auto array = source.cast<Doubles>();
    if (static_cast<std::size_t>(array.size()) != size) {
      throw std::invalid_argument("a column's length is not the book's");
    }
    values_ = array.data();
    owner_ = array;
  }

  double operator[](std::size_t row) const { return values_ != nullptr ? values_[row] : constant_; }

 private:
  double constant_ = 0;
  const double* values_ = nullptr;
  py::object owner_;
};

// A column; or one curve for all the rows, given as (times, values), which a third entry may shift
// for each row.
class CurveColumn {
 public:
  CurveColumn(const py::handle& source, std::size_t size) {
    if (py::isinstance<py::tuple>(source)) {
      const auto parts = source.cast<py::tuple>();
      curve_.emplace(parts[0].cast<std::vector<double>>(), parts[1].cast<std::vector<double>>());
      if (parts.size() > 2) column_ = Column(parts[2], size);
    } else {
      column_ = Column(source, size);
    }
  }

  void read(std::size_t row, Curve& curve) const {
    if (curve_) {
      curve = *curve_;
      curve.shift(column_[row]);
    } else {
      curve = column_[row];
    }
  }

 private:
  Column column_;
  std::optional<Curve> curve_;
};

struct BarrierColumns {
  Column knocks_in, lower, upper, rebate;
  int count;
  std::vector<double> times;

  BarrierColumns(const py::tuple& fields, std::size_t size)
      : knocks_in(fields[0], size),
        lower(fields[1], size),
        upper(fields[2], size),
        rebate(fields[3], size),
        count(fields[4].cast<int>()),
        times(fields[5].cast<std::vector<double>>()) {}

  void read(std::size_t row, Barrier& barrier) const {
    barrier.knock = knocks_in[row] != 0 ? Knock::in : Knock::out;
    barrier.lower = lower[row];
    barrier.upper = upper[row];
    barrier.rebate = rebate[row];
    barrier.monitoring_count = count;
    barrier.monitoring_times = times;
  }
};

struct OptionColumns {
  Column sign, strike, expiry, exercise;
  std::vector<double> exercise_times;
  std::optional<BarrierColumns> barrier;

  OptionColumns(const py::tuple& fields, std::size_t size)
      : sign(fields[0], size),
        strike(fields[1], size),
        expiry(fields[2], size),
        exercise(fields[3], size),
        exercise_times(fields[4].cast<std::vector<double>>()) {
    if (!fields[5].is_none()) barrier.emplace(fields[5].cast<py::tuple>(), size);
  }

  void read(std::size_t row, Option& option) const {
    option.kind = sign[row] > 0 ? Kind::call : Kind::put;
    option.strike = strike[row];
    option.expiry = expiry[row];
    option.exercise = static_cast<Exercise>(static_cast<int>(exercise[row]));
    option.exercise_times = exercise_times;
    if (barrier) {
      barrier->read(row, option.barrier ? *option.barrier : option.barrier.emplace());
    } else {
      option.barrier.reset();
    }
  }
};

struct MarketColumns {
  Column spot;
  CurveColumn rate, vol, yield;
  Column first_dividend, dividend_count;
  Doubles table;  // a row of time, amount and fraction for each dividend
  const double* dividends;
  std::size_t table_rows;
  DividendModel model;
  std::optional<LocalVol> local_vol;

  MarketColumns(const py::tuple& fields, std::size_t size)
      : spot(fields[0], size),
        rate(fields[1], size),
        vol(fields[2], size),
        yield(fields[3], size),
        first_dividend(fields[4], size),
        dividend_count(fields[5], size),
        table(fields[6].cast<Doubles>()),
        dividends(table.data()),
        table_rows(table.size() / 3),
        model(static_cast<DividendModel>(fields[7].cast<int>())),
        local_vol(fields[8].cast<std::optional<LocalVol>>()) {}

  void read(std::size_t row, Market& market) const {
    market.spot = spot[row];
    rate.read(row, market.rate);
    vol.read(row, market.vol);
    yield.read(row, market.dividend_yield);
    market.dividend_model = model;
    market.local_vol = local_vol;
    market.dividends.clear();
    const auto first = static_cast<std::size_t>(first_dividend[row]);
    const auto end = first + static_cast<std::size_t>(dividend_count[row]);
    if (end > table_rows) throw std::invalid_argument("a schedule runs past the dividend table");
    for (const double* at = dividends + 3 * first; at < dividends + 3 * end; at += 3) {
      market.dividends.push_back({at[0], at[1], at[2]});
    }
  }
};

}  // namespace

Book book_from_columns(std::size_t size, const py::tuple& option, const py::tuple& market) {
  return {size, [options = OptionColumns(option, size), markets = MarketColumns(market, size)](
                    std::size_t row, Option& row_option, Market& row_market) {
            options.read(row, row_option);
            markets.read(row, row_market);
          }};
}

}  // namespace exdiv::bindings
