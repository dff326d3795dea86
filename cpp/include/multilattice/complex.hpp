// The type of every coefficient.
#pragma once

#include <complex>

namespace multilattice {

using Complex = std::complex<double>;

}  // namespace multilattice
