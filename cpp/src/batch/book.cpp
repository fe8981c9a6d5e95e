#include "exdiv/book.hpp"

#include <string>
#include <utility>

namespace exdiv {

Book::Book(std::size_t size, Reader reader) : size_(size), reader_(std::move(reader)) {
  if (!reader_) throw std::invalid_argument("a book needs a reader");
}

Book::Book(std::vector<Option> options, Market market) : size_(options.size()) {
  reader_ = [all = std::move(options), common = std::move(market)](
                std::size_t row, Option& row_option, Market& row_market) {
    row_option = all[row];
    row_market = common;
  };
}

Book::Book(std::vector<Option> options, std::vector<Market> markets) : size_(options.size()) {
  if (markets.size() != size_) {
    throw std::invalid_argument("a book needs one market for each option; got " +
                                std::to_string(markets.size()) + " for " + std::to_string(size_));
  }
  reader_ = [all = std::move(options), each = std::move(markets)](
                std::size_t row, Option& row_option, Market& row_market) {
    row_option = all[row];
    row_market = each[row];
  };
}

}  // namespace exdiv
