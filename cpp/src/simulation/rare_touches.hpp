// The noise from a barrier that few paths touch.
//
// The spread of a sample says little of an event that it holds a few times or never: with no touch
// at all, the control variate is exact and the spread is zero. The count of touches is Poisson's.
// Three imagined touches, added to the sum of squares, make 1.96 standard errors cover its mean
// about 95% of the time or more, as they do in Agresti and Coull's interval for a proportion.
#pragma once

#include "model/problem.hpp"

namespace exdiv::detail::simulation {

/// What to add to the variance of a mean over `paths`. With a `bump`, it is for the mean of the
/// difference between the payoffs from the spot plus and minus that.
double variance_of_rare_touches(const Problem& problem, double paths, double bump = 0);

}  // namespace exdiv::detail::simulation
