#include "kernels/lattice.hpp"

#include "kernels/simd.hpp"

namespace exdiv::kernels::EXDIV_ISA {
namespace {

template <int branches>
void sweep(const LatticeStep step, double* values) {
  const Pack low = step.weights[0], middle = step.weights[1], high = step.weights[2];
  const Pack slope = step.slope, offset = step.offset;
  for (int j = 0; j < step.count; j += lanes) {
    Pack held = fma(middle, load(values + j + 1), low * load(values + j));
    if (branches == 3) held = fma(high, load(values + j + 2), held);
    store(values + j, max(held, fma(slope, load(step.powers + j), offset)));
  }
}

}  // namespace

void step_lattice(const LatticeStep& step, double* values) {
  step.branches == 2 ? sweep<2>(step, values) : sweep<3>(step, values);
}

}  // namespace exdiv::kernels::EXDIV_ISA
