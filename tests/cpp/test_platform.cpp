#include <gtest/gtest.h>

#include <cmath>
#include <cstdint>
#include <limits>
#include <string_view>
#include <thread>

#include "base/energy.hpp"
#include "base/platform.hpp"
#include "multilattice/memory.hpp"

namespace multilattice {
namespace {

TEST(Platform, ReportsPlausibleResources) {
  EXPECT_GT(platform::free_memory(), 1e6);
  EXPECT_LT(platform::free_memory(), 1e15);
  EXPECT_GE(available_cores(), 1);
  EXPECT_LE(available_cores(), platform::permitted_cores());
  EXPECT_LE(platform::permitted_cores(), static_cast<int>(std::thread::hardware_concurrency()));
  EXPECT_THROW(Buffer<double>(std::size_t{1} << 50U), OutOfMemory);
}

TEST(Platform, WritesSizesWithoutAnExponent) {
  EXPECT_EQ(format_bytes(999), "999 bytes");
  EXPECT_EQ(format_bytes(999.7 * 0x1p20), "0.976 GiB");
  EXPECT_EQ(format_bytes(1.5 * 0x1p30), "1.5 GiB");
}

TEST(Platform, AlignsSmallAndHugeBuffers) {
  for (const std::size_t size : {0, 1, 1000, 5'000'000}) {
    const auto buffer = Buffer<std::uint8_t>::zeros(size);
    EXPECT_EQ(reinterpret_cast<std::uintptr_t>(buffer.data()) % 64, 0U);
    EXPECT_EQ(std::accumulate(buffer.begin(), buffer.end(), 0), 0);
  }
}

TEST(Platform, NamesItsVectorInstructions) {
  const std::string_view name = simd_name();
#ifdef __aarch64__
  EXPECT_EQ(name, "NEON");
#else
  EXPECT_TRUE(name == "portable" || name == "AVX2" || name == "AVX-512");
#endif
}

TEST(Energy, HoldsTheSquareOfAnyDouble) {
  Team team(2);
  for (const double size : {1e-320, 1e-200, 1e-141, 1.0, 1e139, 1e200, 1e305}) {
    const Energy sum = energy(160'000, [size](std::size_t) { return size; }, team);
    EXPECT_NEAR(sum.root() / size, 400, 1e-9);
    EXPECT_NEAR(static_cast<double>(sum / Energy::square(size)), 160'000, 1e-6);
    EXPECT_TRUE(sum > 0 && sum * 0.5 < sum && sum - sum == 0);
    EXPECT_NEAR((Energy::square(3 * size) + Energy::square(4 * size)).root() / size, 5, 1e-14);
  }
  EXPECT_EQ(Energy::square(1e200) + Energy::square(1e-200), Energy::square(1e200));
  const double infinite = std::numeric_limits<double>::infinity();
  EXPECT_FALSE(energy(3, [=](std::size_t) { return infinite; }, team).is_finite());
  EXPECT_FALSE((Energy(1) + std::nan("")).is_finite());
}

}  // namespace
}  // namespace multilattice
