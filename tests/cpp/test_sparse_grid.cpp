#include <gtest/gtest.h>

#include <vector>

#include "base/phase.hpp"
#include "multilattice/crosses.hpp"
#include "multilattice/fft_batch.hpp"
#include "multilattice/sparse_grid.hpp"

namespace multilattice {
namespace {

TEST(SparseGrid, RecoversAWave) {
  if (fft_name().empty()) GTEST_SKIP() << "needs FFTW";
  Team team(3);
  const IndexSet set = dyadic_cross(3, 10, team);
  std::vector<double> nodes(3 * set.size());
  SparseGrid(3, 10).nodes(0, set.size(), nodes.data());
  std::vector<Complex> data(set.size());
  for (std::size_t i = 0; i < set.size(); ++i) {
    data[i] = unit_phase(-3 * nodes[3 * i] + 16 * nodes[3 * i + 1] + 2 * nodes[3 * i + 2]);
  }
  interpolate_on_sparse_grid(set, data.data(), 1, data.data(), team);
  for (std::size_t i = 0; i < set.size(); ++i) {
    const bool is_wave = set.at(i, 0) == -3 && set.at(i, 1) == 16 && set.at(i, 2) == 2;
    ASSERT_LT(std::abs(data[i] - (is_wave ? 1.0 : 0.0)), 1e-13);
  }
}

}  // namespace
}  // namespace multilattice
