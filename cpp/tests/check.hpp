// The little that a plain test executable needs.
#pragma once

#include <cmath>
#include <cstdio>
#include <initializer_list>
#include <stdexcept>
#include <string>

#include "numerics/dispatch.hpp"

namespace check {

inline int failures = 0;

inline void that(bool holds, const std::string& what) {
  if (holds) return;
  ++failures;
  std::printf("FAILED: %s\n", what.c_str());
}

inline void near(double actual, double expected, double tolerance, const std::string& what) {
  if (std::abs(actual - expected) <= tolerance) return;
  ++failures;
  std::printf("FAILED: %s: %.15g, expected %.15g within %g\n", what.c_str(), actual, expected,
              tolerance);
}

/// `call` must throw std::invalid_argument with `phrase` in its message.
template <class Call>
void refuses(const Call& call, const std::string& phrase) {
  try {
    call();
    that(false, "no refusal that mentions " + phrase);
  } catch (const std::invalid_argument& error) {
    const std::string message = error.what();
    that(message.find(phrase) != std::string::npos, "'" + message + "' lacks " + phrase);
  }
}

/// The exit status of a test executable.
inline int run(std::initializer_list<void (*)()> tests) {
  try {
    exdiv::detail::instruction_set();
  } catch (const std::invalid_argument& error) {
    std::printf("skipped: %s\n", error.what());
    return 77;
  }
  for (const auto test : tests) test();
  return failures == 0 ? 0 : 1;
}

}  // namespace check
