#include "kernels/probe.hpp"

#include "kernels/elementary.hpp"

namespace exdiv::kernels::EXDIV_ISA {

void elementary(const double* x, double* exps, double* logs, double* cdfs) {
  const Pack values = load(x);
  store(exps, exp(values));
  store(logs, log(values));
  store(cdfs, normal_cdf(values, exp(-0.5 * values * values)));
}

}  // namespace exdiv::kernels::EXDIV_ISA
