"""Index sets, lattices, and the lattices on which to sample a given set."""
