// Contracts. Times are years from today.
#pragma once

#include <limits>
#include <optional>
#include <vector>

namespace exdiv {

enum class Kind { call, put };

/// When the holder may exercise. On an ex-date, American and Bermudan holders may do so just
/// before the dividend or just after it.
enum class Exercise { european, american, bermudan };

enum class Knock { out, in };

/// One barrier or two, touched when the share price is at or beyond a level.
struct Barrier {
  Knock knock = Knock::out;
  double lower = 0;                                        ///< 0 for none
  double upper = std::numeric_limits<double>::infinity();  ///< infinity for none
  double rebate = 0;  ///< a knock-out pays it when hit; a knock-in at expiry, if never hit
  /// Watched on this many evenly spaced dates, the last at expiry, or else on `monitoring_times`.
  /// With neither it is watched continuously.
  int monitoring_count = 0;
  std::vector<double> monitoring_times = {};
};

struct Option {
  Kind kind = Kind::call;
  double strike = 0;
  double expiry = 0;
  Exercise exercise = Exercise::european;
  std::vector<double> exercise_times = {};  ///< Bermudan only; expiry is always one of them
  std::optional<Barrier> barrier = {};
};

}  // namespace exdiv
