// Exact reduction of a periodic coordinate of any size.
#pragma once

#include <cmath>

namespace multilattice {

inline double nearest_whole(double x) {
  const double magic = std::copysign(0x1p52, x);
  return std::fabs(x) < 0x1p52 ? (x + magic) - magic : x;
}

}  // namespace multilattice
