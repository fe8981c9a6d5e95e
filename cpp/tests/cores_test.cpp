// A container's CPU quota, read from mock trees of /proc and /sys.
#include "numerics/cores.hpp"

#include <filesystem>
#include <fstream>
#include <random>
#include <utility>

#include "check.hpp"

namespace {

namespace fs = std::filesystem;
using exdiv::detail::no_quota;
using Files = std::initializer_list<std::pair<const char*, const char*>>;

constexpr const char* unified =
    "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
    "30 22 0:26 / /cg rw,nosuid shared:4 master:1 - cgroup2 cgroup2 rw,nsdelegate\n";
constexpr const char* hybrid =
    "31 22 0:27 / /set rw - cgroup cgroup rw,cpuset\n"
    "32 22 0:28 / /cg rw - cgroup cgroup rw,cpuacct,cpu\n"
    "33 22 0:29 / /unified rw - cgroup2 cgroup2 rw\n";

void expect(const char* what, std::size_t cores, const char* mounts, const char* groups,
            Files files) {
  const fs::path root =
      fs::temp_directory_path() / ("exdiv-cores-" + std::to_string(std::random_device()()));
  const auto write = [&](const char* name, const char* text) {
    fs::create_directories((root / name).parent_path());
    std::ofstream(root / name) << text;
  };
  write("proc/self/mountinfo", mounts);
  write("proc/self/cgroup", groups);
  for (const auto& [name, text] : files) write(name, text);
  const std::size_t found = exdiv::detail::cpu_quota(root.string());
  check::that(found == cores, what + (": found " + std::to_string(found)));
  fs::remove_all(root);
}

void a_quota_is_rounded_up() {
  const std::pair<const char*, std::size_t> limits[] = {{"200000 100000\n", 2},
                                                        {"200001 100000\n", 3},
                                                        {"1000 100000\n", 1},
                                                        {"150000 25000\n", 6},
                                                        {"6400000000 100000", 64000},
                                                        {"max 100000\n", no_quota},
                                                        {"", no_quota},
                                                        {"100000\n", no_quota},
                                                        {"100000 0\n", no_quota},
                                                        {"0 100000\n", no_quota},
                                                        {"99999999999999999999 1\n", no_quota}};
  for (const auto& [limit, cores] : limits) {
    expect(limit, cores, unified, "0::/\n", {{"cg/cpu.max", limit}});
  }
}

void the_least_along_the_path_holds() {
  const Files tree = {
      {"cg/pods/cpu.max", "800000 100000\n"},        {"cg/pods/a/cpu.max", "250000 100000\n"},
      {"cg/pods/a/free/cpu.max", "max 100000\n"},    {"cg/pods/a/wide/cpu.max", "600000 100000\n"},
      {"cg/pods/a/tight/cpu.max", "50000 100000\n"}, {"cg/pods/b/job/cpu.max", "400000 100000\n"}};
  expect("a parent's", 3, unified, "0::/pods/a/free\n", tree);
  expect("a tighter parent's", 3, unified, "0::/pods/a/wide\n", tree);
  expect("its own", 1, unified, "0::/pods/a/tight\n", tree);
  expect("past a group with no file", 4, unified, "0::/pods/b/job\n", tree);
  expect("not a child's or a sibling's", 8, unified, "0::/pods/b\n", tree);
  expect("a colon in a name", 8, unified, "0::/pods/cri:a\n", tree);
  expect("the top", no_quota, unified, "0::/\n", tree);
}

void version_1_is_read_from_the_cpu_controller() {
  const Files tree = {{"cg/cpu.cfs_quota_us", "-1\n"},       {"cg/cpu.cfs_period_us", "100000\n"},
                      {"cg/a/cpu.cfs_quota_us", "125000\n"}, {"cg/a/cpu.cfs_period_us", "50000\n"},
                      {"cg/a/b/cpu.cfs_quota_us", "-1\n"},   {"cg/a/b/cpu.cfs_period_us", "1000\n"},
                      {"set/cpu.cfs_quota_us", "1000\n"},    {"set/cpu.cfs_period_us", "1000\n"}};
  expect("nested", 3, hybrid, "5:cpuset:/\n4:cpuacct,cpu:/a/b\n0::/\n", tree);
  expect("no limit", no_quota, hybrid, "5:cpuset:/a\n4:cpuacct,cpu:/\n0::/a\n", tree);
  expect("version 2 beside it", 5, hybrid, "5:cpuset:/\n0::/c\n",
         {{"unified/c/cpu.max", "5000 1000\n"}});
}

void a_mount_may_show_part_of_the_tree() {
  const char* mounts = "30 22 0:26 /docker/a\\040b /my\\040cg ro - cgroup2 cgroup rw\n";
  const Files tree = {{"my cg/cpu.max", "4000 1000\n"}, {"my cg/job/cpu.max", "2000 1000\n"}};
  expect("the container's group", 4, mounts, "0::/docker/a b\n", tree);
  expect("a group inside it", 2, mounts, "0::/docker/a b/job\n", tree);
  expect("a group with a longer name", no_quota, mounts, "0::/docker/a bc\n", tree);
  expect("outside the namespace", no_quota, unified, "0::/../a\n", {{"cg/cpu.max", "1 1\n"}});
}

void what_cannot_be_read_sets_no_limit() {
  const Files tree = {{"cg/cpu.max", "1000 1000\n"}};
  expect("no mounts", no_quota, "", "0::/\n", tree);
  expect("no groups", no_quota, unified, "", tree);
  expect("broken lines", no_quota, "-\n\n1 2 3 \\ \\9 - cgroup2\n", "0:\n", tree);
}

void the_quota_caps_the_cores() {
  using exdiv::detail::usable_cores;
  const std::size_t all = usable_cores(no_quota);
  check::that(usable_cores(1) == 1, "a quota of one core");
  check::that(usable_cores(all + 1) == all, "a quota above the cores");
  check::that(usable_cores() >= 1 && usable_cores() <= all, "this process's own");
}

}  // namespace

int main() {
  return check::run({a_quota_is_rounded_up, the_least_along_the_path_holds,
                     version_1_is_read_from_the_cpu_controller, a_mount_may_show_part_of_the_tree,
                     what_cannot_be_read_sets_no_limit, the_quota_caps_the_cores});
}
