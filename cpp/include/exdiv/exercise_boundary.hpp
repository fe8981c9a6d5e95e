// Where it is best to exercise early.
#pragma once

#include <vector>

#include "exdiv/book.hpp"

namespace exdiv {

/// At `times[i]` it is best to exercise when the share price is between `prices[i]` and
/// `far_prices[i]`. On an ex-date, a call's prices are cum-dividend and a put's ex-dividend.
struct ExerciseBoundary {
  std::vector<double> times;  ///< increasing, in years from today; for a Bermudan, its dates
  /// The critical share price: a put is exercised below it, a call above. NaN if never.
  std::vector<double> prices;
  /// Where exercise stops being best again, deeper in the money. NaN if it does not.
  std::vector<double> far_prices;
};

/// For an American or Bermudan option. A knock-in's is that of the option that it turns into.
ExerciseBoundary exercise_boundary(const Option& option, const Market& market,
                                   const Execution& execution = {});

}  // namespace exdiv
