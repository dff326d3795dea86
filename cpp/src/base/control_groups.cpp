#include "base/control_groups.hpp"

#include <algorithm>
#include <fstream>
#include <limits>
#include <sstream>
#include <utility>

namespace multilattice {
namespace {

/// Whether a list such as "cpu,cpuacct" has `name`. Only an empty list has the empty name.
bool has_controller(const std::string& list, std::string_view name) {
  std::istringstream entries(list);
  for (std::string entry; std::getline(entries, entry, ',');) {
    if (entry == name) return true;
  }
  return list.empty() && name.empty();
}

/// mountinfo writes a space as \040.
std::string without_octal_escapes(std::string path) {
  for (std::size_t at = 0; (at = path.find('\\', at)) != std::string::npos; ++at) {
    const std::string digits = path.substr(at + 1, 3);
    if (digits.size() == 3 && digits.find_first_not_of("01234567") == std::string::npos) {
      path.replace(at, 4, 1, static_cast<char>(std::stoi(digits, nullptr, 8)));
    }
  }
  return path;
}

/// The way from the group `top` down to `group`, such as "/job/step"; nothing if there is none.
std::optional<std::string> path_below(std::string top, std::string group) {
  if (top.ends_with('/')) top.pop_back();
  if (group.ends_with('/')) group.pop_back();
  if (!(group + "/").starts_with(top + "/")) return std::nullopt;
  group.erase(0, top.size());
  return (group + "/").starts_with("/../") ? std::nullopt : std::optional(group);
}

}  // namespace

std::optional<double> read_kernel_number(const std::string& path, std::string_view key) {
  std::ifstream file(path);
  for (std::string word; !key.empty() && word != key;) {
    if (!(file >> word)) return std::nullopt;
  }
  double number = 0;
  return file >> number ? std::optional(number) : std::nullopt;
}

ControlGroups::ControlGroups(std::string root) : root_(std::move(root)) {
  std::ifstream groups(root_ + "/proc/self/cgroup");  // "4:cpu,cpuacct:/slurm/job_7"
  for (std::string number, controllers, group; std::getline(groups, number, ':') &&
                                               std::getline(groups, controllers, ':') &&
                                               std::getline(groups, group);) {
    memberships_.push_back({.controllers = controllers, .group = group});
  }

  // "36 25 0:31 /group /folder rw optional fields - cgroup source rw,memory"
  std::ifstream mounts(root_ + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    const std::size_t dash = line.find(" - cgroup");
    if (dash == std::string::npos) continue;
    std::string unused, group, folder, type, options;
    std::istringstream(line) >> unused >> unused >> unused >> group >> folder;
    std::istringstream(line.substr(dash)) >> unused >> type >> unused >> options;
    mounts_.push_back({.controllers = type == "cgroup2" ? "" : options,
                       .group = without_octal_escapes(group),
                       .folder = without_octal_escapes(folder)});
  }
  if (mounts_.empty()) {
    mounts_ = {{.controllers = "", .group = "/", .folder = "/sys/fs/cgroup"},
               {.controllers = "memory", .group = "/", .folder = "/sys/fs/cgroup/memory"},
               {.controllers = "cpu", .group = "/", .folder = "/sys/fs/cgroup/cpu"}};
  }
}

std::vector<std::string> ControlGroups::folders(std::string_view controller) const {
  std::string group = "/";
  for (const Membership& membership : memberships_) {
    if (has_controller(membership.controllers, controller)) group = membership.group;
  }
  std::vector<std::string> found;
  for (const Mount& mount : mounts_) {
    if (!has_controller(mount.controllers, controller)) continue;
    std::optional<std::string> path = path_below(mount.group, group);
    while (path) {
      found.push_back(root_ + mount.folder + *path + "/");
      if (path->empty()) break;
      path->erase(path->rfind('/'));
    }
  }
  return found;
}

double ControlGroups::free_memory() const {
  double least = std::numeric_limits<double>::infinity();
  const auto apply = [&](std::optional<double> limit, const std::string& folder,
                         const char* usage_file, std::string_view cache_key) {
    if (!limit) return;
    const double usage = read_kernel_number(folder + usage_file).value_or(0);
    const double reclaimable = read_kernel_number(folder + "memory.stat", cache_key).value_or(0);
    least = std::min(least, *limit - std::max(0.0, usage - reclaimable));
  };
  for (const std::string& folder : folders("")) {
    apply(read_kernel_number(folder + "memory.max"), folder, "memory.current", "inactive_file");
  }
  for (const std::string& folder : folders("memory")) {
    // The second limit includes those of parents that a container cannot see.
    for (const auto limit :
         {read_kernel_number(folder + "memory.limit_in_bytes"),
          read_kernel_number(folder + "memory.stat", "hierarchical_memory_limit")}) {
      apply(limit, folder, "memory.usage_in_bytes", "total_inactive_file");
    }
  }
  return std::max(least, 0.0);
}

std::optional<double> ControlGroups::cpu_quota() const {
  std::optional<double> least;
  const auto apply = [&](double time, double period) {
    if (time > 0 && period > 0 && (!least || time / period < *least)) least = time / period;
  };
  for (const std::string& folder : folders("")) {
    double time = 0;
    double period = 0;
    std::ifstream(folder + "cpu.max") >> time >> period;  // "150000 100000", or "max 100000"
    apply(time, period);
  }
  for (const std::string& folder : folders("cpu")) {
    apply(read_kernel_number(folder + "cpu.cfs_quota_us").value_or(0),
          read_kernel_number(folder + "cpu.cfs_period_us").value_or(0));
  }
  return least;
}

}  // namespace multilattice
