// Philox-4×32-10, and normals from it, on eight paths at a time.
#pragma once

#include <stddef.h>
#include <stdint.h>

#include "numerics/dispatch.hpp"

namespace exdiv::kernels {

constexpr int path_lanes = 8, normals_in_a_block = 4;

/// Replaces the four words of a counter by their output. The key's first word is its low half.
EXDIV_DECLARE_KERNEL(void encrypt(uint32_t* counter, uint64_t key))

/// Writes four rows for each block, one for each step, with a normal for each of eight paths.
EXDIV_DECLARE_KERNEL(void draw_normals(uint64_t seed, uint64_t first_path, uint64_t first_block,
                                       size_t blocks, double* normals))

}  // namespace exdiv::kernels
