#include "numerics/dispatch.hpp"

#include <cstdlib>
#include <stdexcept>
#include <string>

namespace exdiv::detail {
namespace {

InstructionSet widest() {
#ifdef EXDIV_X86_KERNELS
  __builtin_cpu_init();
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    const bool avx512 = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
                        __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw");
    return avx512 ? InstructionSet::avx512 : InstructionSet::avx2;
  }
#endif
  return InstructionSet::baseline;
}

InstructionSet choose() {
  const char* variable = std::getenv("EXDIV_ISA");
  if (variable == nullptr || *variable == '\0') return widest();
  const std::string wanted = variable;
  for (const auto set : {InstructionSet::baseline, InstructionSet::avx2, InstructionSet::avx512}) {
    if (wanted != name_of(set)) continue;
    if (set <= widest()) return set;
    throw std::invalid_argument("EXDIV_ISA is " + wanted + ", but this processor or build has " +
                                name_of(widest()) + " at most");
  }
  throw std::invalid_argument("EXDIV_ISA must be baseline, avx2 or avx512; got " + wanted);
}

}  // namespace

InstructionSet instruction_set() {
  static const InstructionSet chosen = choose();
  return chosen;
}

const char* name_of(InstructionSet set) {
  if (set == InstructionSet::avx512) return "avx512";
  return set == InstructionSet::avx2 ? "avx2" : "baseline";
}

}  // namespace exdiv::detail
