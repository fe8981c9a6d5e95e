// How many threads are worth starting.
#pragma once

#include <cstddef>
#include <limits>
#include <string>

namespace exdiv::detail {

constexpr std::size_t no_quota = std::numeric_limits<std::size_t>::max();

/// The cores' worth of time that Linux's control groups give this process, rounded up: the least
/// over its group and those above it, in version 1 or 2. `root` goes before every path.
std::size_t cpu_quota(const std::string& root);

/// The cores that this thread may run on, but no more than `quota`.
std::size_t usable_cores(std::size_t quota);

/// The same, within the quota that the process had when this was first called.
std::size_t usable_cores();

}  // namespace exdiv::detail
