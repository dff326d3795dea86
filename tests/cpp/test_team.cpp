#include <gtest/gtest.h>

#include <atomic>
#include <numeric>
#include <stdexcept>
#include <vector>

#include "multilattice/team.hpp"

namespace multilattice {
namespace {

TEST(Team, RunsEveryTaskOnceInLoopAfterLoop) {
  Team team(4);
  std::vector<int> visits(1001);
  for (int loop = 0; loop < 200; ++loop) {
    team.for_ranges(visits.size(), 7, [&](std::size_t begin, std::size_t end, int) {
      for (std::size_t i = begin; i < end; ++i) ++visits[i];
    });
  }
  EXPECT_EQ(visits, std::vector<int>(visits.size(), 200));
}

TEST(Team, NestedLoopsKeepTheirWorker) {
  Team team(3);
  std::atomic<int> kept = 0;
  team.for_each(20, [&](std::size_t, int outer) {
    team.for_each(5, [&](std::size_t, int inner) { kept += inner == outer ? 1 : 0; });
  });
  EXPECT_EQ(kept, 100);
}

TEST(Team, RethrowsAndStaysUsable) {
  Team team(3);
  const auto fail_once = [](std::size_t task, int) {
    if (task == 17) throw std::domain_error("task 17");
  };
  EXPECT_THROW(team.for_each(100, fail_once), std::domain_error);
  std::atomic<std::size_t> sum = 0;
  team.for_each(100, [&](std::size_t task, int) { sum += task; });
  EXPECT_EQ(sum, 4950U);
}

TEST(Team, MonitorCancelsEndlessTasks) {
  Team team(3, [](double fraction) {
    if (fraction == 0.5) throw std::range_error("stop");
  });
  const auto endless = [&](std::size_t, int) {
    team.report(0.5);
    while (true) team.poll();
  };
  EXPECT_THROW(team.for_each(3, endless), std::range_error);
}

}  // namespace
}  // namespace multilattice
