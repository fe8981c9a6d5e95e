// With no argument a program prints its answers. Given a file of them, it checks that they hold.
#pragma once

#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <fstream>
#include <initializer_list>
#include <string>
#include <vector>

namespace answers {

inline std::ifstream recorded;
inline int failures = 0;

inline void say(const std::string& name, const std::vector<double>& values, double within = 1e-9) {
  if (!recorded.is_open()) {
    std::printf("%s:", name.c_str());
    for (const double value : values) std::printf(" %.17g", value);
    std::printf("\n");
    return;
  }
  std::string line;
  std::getline(recorded, line);
  bool same = line.rfind(name + ":", 0) == 0;
  char* rest = line.data() + (same ? name.size() + 1 : 0);
  for (const double value : values) {
    const char* before = rest;
    const double old = std::strtod(before, &rest);
    const bool close = value == old || std::abs(value - old) <= within;
    same = same && rest != before && (close || (std::isnan(value) && std::isnan(old)));
  }
  if (same && *rest == '\0') return;
  ++failures;
  std::printf("FAILED: %s, but now", line.c_str());
  for (const double value : values) std::printf(" %.17g", value);
  std::printf("\n");
}

/// The same for numbers, flags and enumerators of any types.
template <class... Values>
void members(const std::string& name, Values... values) {
  say(name, {static_cast<double>(values)...});
}

inline int run(int count, char** arguments, std::initializer_list<void (*)()> parts) {
  if (count > 1) recorded.open(arguments[1]);
  for (const auto part : parts) part();
  const bool all_read = count == 1 || (recorded.is_open() && recorded.peek() == EOF);
  return failures == 0 && all_read ? 0 : 1;
}

}  // namespace answers
