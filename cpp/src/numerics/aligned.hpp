// Scratch memory for the kernels.
#pragma once

#include <cstdint>
#include <vector>

namespace exdiv::detail {

/// At least `size` doubles, from the start of a cache line. Their values are lost.
inline double* aligned(std::vector<double>& memory, std::size_t size) {
  if (memory.size() < size + 8) memory.resize(2 * size + 8);
  return memory.data() + (8 - reinterpret_cast<std::uintptr_t>(memory.data()) / 8 % 8) % 8;
}

}  // namespace exdiv::detail
