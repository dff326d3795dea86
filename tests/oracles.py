"""Slow, plain versions of the mathematics, and the awkward index sets to try them on."""

import numpy as np

import multilattice as ml

KINDS = ("one", "interval", "wide", "line", "axes", "step", "powers", "scattered", "box", "cross")


def residues(frequencies, generator, size):
    """k·z mod M in Python integers."""
    rows = np.asarray(frequencies).tolist()
    z = [int(component) for component in generator]
    return [sum(k * c for k, c in zip(row, z, strict=True)) % int(size) for row in rows]


def fourier_matrix(frequencies, lattice):
    """exp(2 pi i k·x) at all nodes, with exact phases."""
    blocks = []
    for index, (generator, size) in enumerate(zip(lattice.generators, lattice.sizes, strict=True)):
        j = np.arange(min(index, 1), size)
        turns = np.outer(j, residues(frequencies, generator, size)) % size / size
        blocks.append(np.exp(2j * np.pi * turns))
    if lattice.shift is None:
        return np.vstack(blocks)
    turns = np.array(residues(frequencies, [x * 2**80 for x in lattice.shift], 2**80)) / 2**80
    return np.vstack(blocks) * np.exp(2j * np.pi * turns.astype(float))


def complex_normal(rng, *shape):
    return rng.standard_normal(shape) + 1j * rng.standard_normal(shape)


def awkward_set(kind, rng, most=300):
    """A shuffled set of one of KINDS with up to about `most` rows, symmetric half of the time."""
    n = int(np.exp(rng.uniform(np.log(2), np.log(most))))
    dim = int(rng.integers(2, 9))
    if kind == "one":
        return ml.IndexSet(rng.integers(-9, 10, (1, dim)))
    if kind == "interval":
        rows = (np.arange(n)[:, None] + rng.integers(-n, n)) * rng.choice([1, 1, 2, 3, 105])
    elif kind == "wide":
        rows = rng.integers(-2, 3, (n, 1000)) * (rng.random((n, 1000)) < rng.choice([0.003, 1]))
    elif kind == "line":
        rows = np.outer(np.arange(n), rng.integers(1, 6, dim) * rng.choice([-1, 1], dim))
        rows = np.vstack([rows, rng.integers(-9, 10, (rng.integers(3), dim))])
    elif kind == "axes":
        rows = np.kron(np.eye(dim, dtype=int), np.arange(n // dim + 2)[:, None])
    elif kind == "step":
        rows = rng.integers(-6, 7, (n, dim)) * rng.choice([2, 3, 4, 6, 15, 64, 210, 30030])
    elif kind == "powers":
        rows = 2 ** rng.integers(0, 31, (n, rng.integers(1, 4)))
    elif kind == "scattered":
        rows = rng.integers(1 - 2**31, 2**31, (n, rng.integers(1, 7)))
    elif kind == "box":
        dim = int(rng.integers(2, 5))
        sides = np.ceil(n ** rng.dirichlet(np.ones(dim))).astype(int)
        rows = np.indices(sides).reshape(dim, -1).T - sides // 2
    else:
        weights = rng.uniform(0.05, 1, dim)
        refinement = 1
        while ml.hyperbolic_cross_size(dim, 2 * refinement, weights=weights) <= n:
            refinement *= 2
        rows = ml.hyperbolic_cross(dim, refinement, weights=weights).frequencies
    if rng.random() < 0.5:
        rows = np.vstack([rows, -rows])
    return ml.IndexSet(rng.permutation(np.unique(rows, axis=0)))


def random_lattice(rng, dim, sizes, shifted=True):
    generators = rng.integers(-(10**6), 10**6, (len(sizes), dim))
    return ml.Lattice(generators, sizes, rng.random(dim) if shifted else None)
