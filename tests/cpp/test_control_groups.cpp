#include <gtest/gtest.h>

#include <cmath>
#include <filesystem>
#include <fstream>
#include <random>
#include <string>

#include "base/control_groups.hpp"

namespace multilattice {
namespace {

/// A made-up machine in a folder of ordinary files.
class ControlGroupFiles : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove_all(root_); }

  void write(const std::string& name, const std::string& text) const {
    std::filesystem::create_directories((root_ / name).parent_path());
    std::ofstream(root_ / name) << text << '\n';
  }
  void mount_version_2(const std::string& group) const {
    write("proc/self/cgroup", "0::" + group);
    write("proc/self/mountinfo",
          "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n"
          "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate");
  }
  [[nodiscard]] ControlGroups groups() const { return ControlGroups(root_.string()); }

 private:
  std::filesystem::path root_ = std::filesystem::temp_directory_path() /
                                ("multilattice-groups-" + std::to_string(std::random_device()()));
};

TEST_F(ControlGroupFiles, NoFilesMeanNoLimits) {
  EXPECT_TRUE(std::isinf(groups().free_memory()));
  EXPECT_FALSE(groups().cpu_quota());
}

TEST_F(ControlGroupFiles, Version2FindsTheTightestParent) {
  mount_version_2("/slurm/job 7:a/step");
  write("sys/fs/cgroup/slurm/other/memory.max", "1");
  write("sys/fs/cgroup/slurm/memory.max", "9000");
  write("sys/fs/cgroup/slurm/memory.current", "2000");
  EXPECT_EQ(groups().free_memory(), 7000);

  mount_version_2("/slurm/job 7/step");
  const std::string job = "sys/fs/cgroup/slurm/job 7/";
  write(job + "step/memory.max", "max");
  write(job + "memory.max", "4000");
  write(job + "memory.current", "1500");
  write(job + "memory.stat", "anon 1000\nactive_file 200\ninactive_file 300");
  EXPECT_EQ(groups().free_memory(), 2800);
  // Its siblings fill the parent, although that has the larger limit.
  write("sys/fs/cgroup/slurm/memory.current", "8900");
  EXPECT_EQ(groups().free_memory(), 100);
  write(job + "memory.current", "5000");
  EXPECT_EQ(groups().free_memory(), 0);
}

TEST_F(ControlGroupFiles, Version2FindsTheLeastQuota) {
  mount_version_2("/user.slice/run.scope");
  write("sys/fs/cgroup/user.slice/run.scope/cpu.max", "max 100000");
  EXPECT_FALSE(groups().cpu_quota());
  write("sys/fs/cgroup/user.slice/cpu.max", "250000 100000");
  write("sys/fs/cgroup/cpu.max", "800000 100000");
  EXPECT_EQ(groups().cpu_quota(), 2.5);
}

TEST_F(ControlGroupFiles, Version1HasAGroupPerController) {
  write("proc/self/cgroup", "5:cpuset:/wrong\n4:cpu,cpuacct:/a/b\n3:memory:/job/step\n0::/");
  write("proc/self/mountinfo",
        "31 25 0:27 / /cg/unified rw - cgroup2 cgroup2 rw\n"
        "32 25 0:28 / /cg/cpuset rw - cgroup cgroup rw,cpuset\n"
        "33 25 0:29 / /cg/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
        "34 25 0:30 / /cg/my\\040memory rw - cgroup cgroup rw,memory");
  write("cg/my memory/job/step/memory.limit_in_bytes", "9223372036854771712");
  write("cg/my memory/job/memory.limit_in_bytes", "8589934592");
  write("cg/my memory/job/memory.usage_in_bytes", "1000");
  write("cg/my memory/job/memory.stat", "inactive_file 1\ntotal_inactive_file 400");
  EXPECT_EQ(groups().free_memory(), 8589934592.0 - 600);
  for (const std::string group : {"cg/cpu,cpuacct/a/", "cg/cpu,cpuacct/a/b/"}) {
    write(group + "cpu.cfs_quota_us", "-1");
    write(group + "cpu.cfs_period_us", "50000");
  }
  EXPECT_FALSE(groups().cpu_quota());
  write("cg/cpu,cpuacct/a/cpu.cfs_quota_us", "25000");
  EXPECT_EQ(groups().cpu_quota(), 0.5);
}

TEST_F(ControlGroupFiles, AContainerSeesItsGroupAtTheMount) {
  write("proc/self/cgroup", "3:memory:/docker/abc/inner");
  write("proc/self/mountinfo", "34 25 0:30 /docker/abc /cg ro - cgroup cgroup rw,memory");
  write("cg/memory.limit_in_bytes", "5000");
  EXPECT_EQ(groups().free_memory(), 5000);
  write("cg/inner/memory.limit_in_bytes", "4000");
  EXPECT_EQ(groups().free_memory(), 4000);
  write("cg/memory.stat", "hierarchical_memory_limit 3000");
  EXPECT_EQ(groups().free_memory(), 3000);
  write("proc/self/cgroup", "3:memory:/docker/abcdef");
  EXPECT_TRUE(std::isinf(groups().free_memory()));
}

TEST_F(ControlGroupFiles, WithoutAListOfMountsTheUsualOnesCount) {
  write("proc/self/cgroup", "0::/job");
  write("sys/fs/cgroup/job/memory.max", "123");
  EXPECT_EQ(groups().free_memory(), 123);
}

}  // namespace
}  // namespace multilattice
