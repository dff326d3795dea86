// Which coefficients of a factor to fit, and how large to expect each.
#pragma once

#include "products/model.hpp"

namespace multilattice::products {

/// What the data say of one series.
struct SeriesEvidence {
  Values gradient;       ///< the residual's inner product with each coefficient's column
  double curvature = 0;  ///< the squared norm of the constant's column
  double noise = 0;      ///< the variance of an equation
  double slack = 1;      ///< the share of the equations that the fit has not used up
};

/// A prior variance for each entry of the gradient; 0 leaves a coefficient out. A series of
/// `width` 0 stands alone, and has no neighbours to go by.
Values prior_variances(const Series& series, std::size_t width, const SeriesEvidence& evidence);

}  // namespace multilattice::products
