"""Where to sample for a given index set: lattices and sparse grids."""
