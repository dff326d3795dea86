// The limits that Linux's control groups, of version 1 or 2, put on a process. SLURM, systemd and
// containers all set theirs in this way.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace multilattice {

/// The number after the word `key` in a file, or its first word if `key` is empty.
std::optional<double> read_kernel_number(const std::string& path, std::string_view key = {});

class ControlGroups {
 public:
  /// Reads proc/self and the groups' folders below `root`, which tests point at ordinary files.
  explicit ControlGroups(std::string root = "");

  /// The least room, in bytes, in the process's group and its parents; infinite without a limit.
  [[nodiscard]] double free_memory() const;

  /// The least quota among them, in cores.
  [[nodiscard]] std::optional<double> cpu_quota() const;

 private:
  /// The process's group in one hierarchy. Version 2 has one, and it names no controllers.
  struct Membership {
    std::string controllers, group;
  };
  /// `group` is the one that appears at `folder`.
  struct Mount {
    std::string controllers, group, folder;
  };

  /// The folders of the process's group and of its visible parents, each ending in a slash, in the
  /// version 1 hierarchy of `controller`, or in version 2 if that is empty.
  [[nodiscard]] std::vector<std::string> folders(std::string_view controller) const;

  std::string root_;
  std::vector<Membership> memberships_;
  std::vector<Mount> mounts_;
};

}  // namespace multilattice
