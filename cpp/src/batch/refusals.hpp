// Why a method refused each row of a book, for a caller that can do without those rows.
#pragma once

#include <map>
#include <memory>
#include <mutex>
#include <stdexcept>
#include <string>

#include "exdiv/book.hpp"

namespace exdiv::detail {

/// From `solve`, for a row that holds a NaN or whose outcome is certain. It still has a price.
struct NothingToSolve : std::invalid_argument {
  using std::invalid_argument::invalid_argument;
};

class Refusals {
 public:
  /// From now on a question on this book goes past a refused row, and leaves its result undefined.
  static void keep_for(Book& book) { book.refusals_ = std::make_shared<Refusals>(); }
  /// Null for an ordinary book, on which the first refusal throws.
  static Refusals* of(const Book& book) { return book.refusals_.get(); }

  void add(std::size_t row, const char* reason) {
    const std::lock_guard<std::mutex> lock(mutex_);
    reasons_.emplace(row, reason);
  }
  /// To be read once the question is over.
  const std::map<std::size_t, std::string>& reasons() const { return reasons_; }

 private:
  std::mutex mutex_;
  std::map<std::size_t, std::string> reasons_;
};

}  // namespace exdiv::detail
