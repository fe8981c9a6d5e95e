// Scrambled Sobol points as the normals of a Brownian bridge, on eight paths at a time.
#pragma once

#include "kernels/philox.hpp"

namespace exdiv::kernels {

/// The keys that scramble one dimension, in each lane.
struct Scramble {
  uint32_t key[4][path_lanes];
};

/// A row that holds the normal of a run of steps is split between the run's two parts. `first` and
/// `second` are the rows at which they start, and the weights are the roots of their shares of
/// variance.
struct Split {
  size_t first, second;
  double first_weight, second_weight;
};

/// Row `splits[k].second` becomes the normal at the scrambled coordinate k of one point, whose
/// binary digits run from the lowest bit up.
EXDIV_DECLARE_KERNEL(void draw_quasi_normals(const uint32_t* point, const Scramble* scrambles,
                                             const Split* splits, size_t dimensions, double* rows))

/// Makes the splits in order. Each is a rotation, so independent normals stay so.
EXDIV_DECLARE_KERNEL(void split_normals(const Split* splits, size_t count, double* rows))

}  // namespace exdiv::kernels
