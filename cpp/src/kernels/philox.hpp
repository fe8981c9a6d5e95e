// Philox-4×32-10, and normals from it, on eight paths at a time.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

constexpr int path_lanes = 8;

/// Replaces the four words of a counter by their output. The key's first word is its low half.
EXDIV_DECLARE_KERNEL(void encrypt(uint32_t* counter, uint64_t key))

/// Writes two rows for each pair of steps, with a normal for each of eight paths. The first path
/// must be even.
EXDIV_DECLARE_KERNEL(void draw_normals(uint64_t seed, uint64_t first_path, uint64_t first_pair,
                                       size_t pairs, double* normals))

}  // namespace exdiv::kernels
