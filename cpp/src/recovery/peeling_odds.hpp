// How many cells it takes to peel terms that fall into the cells at random.
#pragma once

#include <span>

namespace multilattice::recovery {

/// The number of terms that leave this share of the cells empty. After peeling, no cell has just
/// one.
double terms_left(double cells, double empty_share, bool is_peeled);

/// The size of the next lattice, on the way that peels all terms with the fewest cells in all.
/// `peeled` has the sizes of the lattices that would give up a term once it is alone.
double cells_to_peel(double terms, std::span<const double> peeled);

}  // namespace multilattice::recovery
