// Threefry-2×64-20, and normals from it, on eight paths at a time.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

constexpr int path_lanes = 8;

/// Replaces the two words of a counter by their output.
EXDIV_DECLARE_KERNEL(void encrypt(uint64_t* counter, const uint64_t* key))

/// Writes 2 × `pairs` rows, one for each step, with a normal for each of eight paths.
EXDIV_DECLARE_KERNEL(void draw_normals(uint64_t seed, uint64_t first_path, uint64_t first_pair,
                                       size_t pairs, double* normals))

}  // namespace exdiv::kernels
