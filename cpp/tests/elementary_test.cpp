// The kernels' own exp, log and normal distribution, against the standard library's.
#include "check.hpp"
#include "kernels/probe.hpp"

namespace {

void agree_with_the_standard_library() {
  for (int step = -3000; step < 3000; ++step) {
    double x[8], exps[8], logs[8], cdfs[8];
    for (int k = 0; k < 8; ++k) x[k] = (step + 0.37) * std::pow(2.1, k) * 1e-3;
    EXDIV_KERNEL(elementary)(x, exps, logs, cdfs);
    for (int k = 0; k < 8; ++k) {
      const std::string at = " at " + std::to_string(x[k]);
      check::near(exps[k] / std::exp(x[k]), 1, 4.5e-16, "exp" + at);
      if (x[k] > 0) check::near(logs[k] / std::log(x[k]), 1, 4.5e-16, "log" + at);
      if (x[k] < -37) continue;
      // Rounding x²/2, here and in the reference's argument, costs x² units in the tail.
      const double cdf = 0.5 * std::erfc(-x[k] / std::sqrt(2.0));
      check::near(cdfs[k] / cdf, 1, 1.5e-15 + 3e-16 * x[k] * x[k], "N" + at);
    }
  }
}

}  // namespace

int main() { return check::run({agree_with_the_standard_library}); }
