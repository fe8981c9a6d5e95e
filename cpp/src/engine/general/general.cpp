#include "engine/general/general.hpp"

#include <stdexcept>

namespace exdiv::detail::general {

Estimate refine(const Problem& problem, double tolerance) {
  return {solve(problem, problem, tolerance, 0)};
}

Local solve(const Problem&, const Problem&, double, int) {
  throw std::invalid_argument("Auto has no route for this contract yet");
}

}  // namespace exdiv::detail::general
