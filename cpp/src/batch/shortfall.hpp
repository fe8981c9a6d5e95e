// How a method finds out, and says, that it fell short.
#pragma once

#include <cstddef>
#include <functional>
#include <mutex>

#include "exdiv/book.hpp"
#include "model/problem.hpp"

namespace exdiv::detail {

/// The rows that missed a tolerance, from all threads. Errors are shares of max(spot, strike).
class Misses {
 public:
  explicit Misses(double tolerance) : tolerance_(tolerance) {}

  void note(std::size_t row, double error);
  void report(const Execution& execution) const;

 private:
  double tolerance_;
  std::mutex mutex_;
  Shortfall all_;
};

/// The tolerance of a method that is given a size instead.
constexpr double far_off = 1e-3;

/// Whether the share moves so little that a method's size says what its error is. Then a coarse
/// price is what was asked for, and is not checked.
bool is_ordinary(const Problem& problem);

/// The error of `price`, where `resized(factor)` is the price at about that multiple of the size.
/// Half the size can clear a price cheaply. If it does not, twice the size is asked too, or
/// `enough` times if that is more, and the two are extrapolated at the method's `order`. A size
/// that the method refuses says nothing.
double error_by_resizing(const Problem& problem, double price, int order, double enough,
                         const std::function<double(double factor)>& resized);

}  // namespace exdiv::detail
