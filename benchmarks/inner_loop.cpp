// Cycles for each node and time step of the two grids' kernels. Build with -DEXDIV_BENCHMARKS=ON.
#include <algorithm>
#include <chrono>
#include <cstdio>
#include <memory>
#include <vector>

#include "engine/graded/equations.hpp"
#include "engine/uniform/time_steps.hpp"
#include "kernels/strikes.hpp"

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
  const int size = whole_eights(steps);
  std::vector<double> memory(2 * (count + line_margin) + 2 * size + march_memory(count, steps) + 8);
  void* start = memory.data();
  std::size_t space = memory.size() * sizeof(double);
  auto* shares = static_cast<double*>(std::align(64, space - 64, start, space));
  double *values = shares + count + line_margin, *interest = values + count + line_margin;
  double* yield = interest + size;
  exdiv::detail::Problem problem;
  problem.rate = 0.04;
  exdiv::detail::uniform::accrue(problem, 0, 1, steps, interest, yield);
  const March plan{exdiv::detail::uniform::step_rules(), steps, 0.09, interest, yield, -1, 0, {}};
  const auto solve = [&] {
    Line line{count, -1.5, 3.0 / count, shares, values, {}};
    EXDIV_KERNEL(fill_shares)(line);
    for (int i = 0; i < count; ++i) values[i] = std::max(1 - shares[i], 0.0);
    EXDIV_KERNEL(march)(line, plan, yield + size, [] {});
  };
  return least_seconds(solve) / steps;
}

// Eight such puts, one in each lane, by implicit Euler steps on the graded grid's kernel.
double seconds_per_step_in_lanes(int count) {
  using namespace exdiv::kernels;
  constexpr int steps = 200;
  constexpr double k = 1.0 / steps, rate = 0.04;
  std::vector<double> nodes(count);
  for (int i = 0; i < count; ++i) nodes[i] = std::exp(3.0 * i / count - 1.5);
  exdiv::detail::graded::Equations equations;
  equations.set_nodes(nodes);
  equations.set_coefficients({rate, 0, 0.3, 0, exdiv::detail::Smile(0.3)}, 1, false);
  std::vector<Strikes> memory(7 * count);
  const auto array = [&](int index) { return &memory[index * count]; };
  const double discount = 1 - rate * k;
  const StrikeStep step{
      equations.stencil(), {discount}, {0, -rate * k}, {0, rate}, 1, array(5), array(6)};
  const auto solve = [&] {
    StrikeValues values{strike_lanes, {},       {}, {array(0), array(1), array(2), array(3)},
                        array(4),     count / 2};
    for (int lane = 0; lane < strike_lanes; ++lane) {
      const double strike = values.strikes.of[lane] = 1 + 0.02 * lane;
      values.edges[1].of[lane] = nodes.back() - strike;
      for (int i = 0; i < count; ++i) array(0)[i].of[lane] = std::max(nodes[i] - strike, 0.0);
    }
    for (int i = 0; i < steps; ++i) {
      EXDIV_KERNEL(sweep)(step, equations.factors(k, 1), values);
      std::rotate(values.history, values.history + 3, values.history + 4);
    }
  };
  return least_seconds(solve) / steps;
}

}  // namespace

int main() {
  std::printf(
      "%s\ncycles a node, step and option\nnodes  one option along the lanes  an option in each "
      "lane\n",
      exdiv::detail::name_of(exdiv::detail::instruction_set()));
  for (const int count : {32, 64, 128, 256, 384, 1024}) {
    const double unit = seconds_per_cycle() * count;
    std::printf("%5d  %26.2f  %22.2f\n", count, seconds_per_step(count) / unit,
                seconds_per_step_in_lanes(count) / unit / exdiv::kernels::strike_lanes);
  }
}
