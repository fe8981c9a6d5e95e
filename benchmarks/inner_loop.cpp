// Cycles for each node and time step of the grid's kernel. Build with -DEXDIV_BENCHMARKS=ON.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <memory>
#include <vector>

#include "kernels/line.hpp"

namespace {

template <class Work>
double least_seconds(const Work& work) {
  double least = 1e9;
  for (int repeat = 0; repeat < 200; ++repeat) {
    const auto start = std::chrono::steady_clock::now();
    work();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    least = std::min(least, taken.count());
  }
  return least;
}

// A chain of 64-bit multiplications takes three cycles a link on current x86 cores.
double seconds_per_cycle() {
  constexpr int links = 50'000;
  volatile unsigned long long seed = 3;
  const auto chain = [&] {
    unsigned long long x = seed;
    for (int i = 0; i < links; ++i) x *= x;
    seed = x;
  };
  return least_seconds(chain) / (3 * links);
}

// An at-the-money American put over ten standard deviations.
double seconds_per_step(int count) {
  using namespace exdiv::kernels;
  constexpr int steps = 200;
  std::vector<double> memory((4 + march_arrays) * count + 8);
  void* start = memory.data();
  std::size_t space = memory.size() * sizeof(double);
  auto* at = static_cast<double*>(std::align(64, space - 64, start, space));
  Line line{count, -1.5, 3.0 / count, 0, at + line_margin, at + 2 * count, at + 3 * count};
  EXDIV_KERNEL(fill_roots)(line);
  const March plan{0.09, 0.04, 0, 0, 1, steps, Obstacle::left};
  const auto solve = [&] {
    for (int i = 0; i < count; ++i) line.values[i] = std::max(line.down[i] - line.up[i], 0.0);
    EXDIV_KERNEL(march)(line, plan, at + 4 * count, [] {});
  };
  return least_seconds(solve) / steps;
}

}  // namespace

int main() {
  std::printf("%s\nnodes  cycles a step  cycles a node and step\n",
              exdiv::detail::name_of(exdiv::detail::instruction_set()));
  for (const int count : {32, 64, 128, 256, 384, 1024}) {
    const double seconds = seconds_per_step(count), cycles = seconds / seconds_per_cycle();
    std::printf("%5d  %13.0f  %22.2f\n", count, cycles, cycles / count);
  }
}
