#include "numerics/cores.hpp"

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <fstream>
#include <sstream>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

namespace exdiv::detail {
namespace {

// A version 1 hierarchy lists its controllers, as in "cpu,cpuacct".
bool lists_cpu(const std::string& names) {
  return ("," + names + ",").find(",cpu,") != std::string::npos;
}

// The table of mounts writes a space as \040.
std::string unescaped(std::string path) {
  for (auto at = path.find('\\'); at != std::string::npos; at = path.find('\\', at + 1)) {
    const auto code = std::strtol(path.substr(at + 1, 3).c_str(), nullptr, 8);
    path.replace(at, 4, 1, static_cast<char>(code));
  }
  return path;
}

std::string as_folder(const std::string& path) {
  return !path.empty() && path.back() == '/' ? path : path + '/';
}

// This process's group in one hierarchy, from lines of "number:controllers:path"; or "".
std::string own_group(const std::string& root, bool version_2) {
  std::ifstream groups(root + "/proc/self/cgroup");
  std::string number, controllers, path;
  while (std::getline(groups, number, ':') && std::getline(groups, controllers, ':') &&
         std::getline(groups, path)) {
    if (version_2 ? controllers.empty() : lists_cpu(controllers)) return as_folder(path);
  }
  return "";
}

// A group may run for `time` in each `period`. With no limit, the time is "max" or −1.
std::size_t quota_in(const std::string& folder, bool version_2) {
  std::int64_t time = 0, period = 0;
  if (version_2) {
    std::ifstream(folder + "cpu.max") >> time >> period;
  } else {
    std::ifstream(folder + "cpu.cfs_quota_us") >> time;
    std::ifstream(folder + "cpu.cfs_period_us") >> period;
  }
  return time > 0 && period > 0 ? static_cast<std::size_t>((time - 1) / period + 1) : no_quota;
}

}  // namespace

std::size_t cpu_quota(const std::string& root) {
  std::size_t least = no_quota;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  // A line is "id parent device top place ... - type source options". The group `top` and those
  // under it appear at `place`. In a container, `top` is often the container's own.
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream words(line);
    std::string word, top, place, type, options;
    words >> word >> word >> word >> top >> place;
    while (words >> word && word != "-") continue;
    words >> type >> word >> options;
    const bool version_2 = type == "cgroup2";
    if (!version_2 && (type != "cgroup" || !lists_cpu(options))) continue;

    top = as_folder(unescaped(top));
    const std::string group = own_group(root, version_2);
    if (group.rfind(top, 0) != 0 || group.find("/../") != std::string::npos) continue;
    const std::string mounted = root + unescaped(place), below = group.substr(top.size() - 1);
    for (std::size_t end = 0; end != std::string::npos; end = below.find('/', end + 1)) {
      least = std::min(least, quota_in(mounted + below.substr(0, end + 1), version_2));
    }
  }
  return least;
}

std::size_t usable_cores(std::size_t quota) {
  std::size_t count = 0;
#ifdef __linux__
  cpu_set_t cores;
  if (sched_getaffinity(0, sizeof cores, &cores) == 0) count = CPU_COUNT(&cores);
#endif
  if (count == 0) count = std::max(1U, std::thread::hardware_concurrency());
  return std::min(count, quota);
}

std::size_t usable_cores() {
  static const std::size_t quota = cpu_quota("");
  return usable_cores(quota);
}

}  // namespace exdiv::detail
