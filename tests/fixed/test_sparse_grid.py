import itertools
import pickle

import numpy as np
import pytest

import multilattice as ml
from multilattice._fixed.sparse_grid import SparseGrid, SparseGridReconstruction

SHAPES = [(1, 0), (1, 1), (1, 7), (2, 1), (2, 6), (3, 0), (3, 5), (5, 3), (12, 2)]


def interpolate(frequencies, values, **options):
    reconstruction = SparseGridReconstruction(frequencies, **options)
    reconstruction.add(values)
    return reconstruction.finish()


@pytest.mark.parametrize(("dim", "level"), SHAPES[:-1])
def test_nodes_are_the_union_of_the_full_grids_each_once(dim, level):
    expected = {
        node
        for levels in itertools.product(range(level + 1), repeat=dim)
        if sum(levels) == level
        for node in itertools.product(*(np.arange(2**j) / 2**j for j in levels))
    }
    grid = SparseGrid(ml.dyadic_cross(dim, level))
    assert (grid.dim, grid.num_nodes, sum(grid.batch_sizes)) == (dim, len(expected), len(expected))
    assert sorted(map(tuple, grid.nodes())) == sorted(expected)


def test_any_range_of_nodes_from_a_small_pickle():
    grid = SparseGrid(ml.dyadic_cross(4, 9))
    stored, nodes = pickle.dumps(grid), grid.nodes()
    assert len(stored) < 300
    for start, stop in np.sort(np.random.default_rng(0).integers(0, grid.num_nodes + 1, (30, 2))):
        assert np.array_equal(pickle.loads(stored).nodes(start, stop), nodes[start:stop])
    assert grid.nodes(grid.num_nodes).shape == (0, 4)
    assert np.array_equal(grid.nodes(5, grid.num_nodes + 1), nodes[5:])


@pytest.mark.parametrize(("dim", "level"), SHAPES)
def test_coefficients_equal_a_dense_solve_in_the_callers_order(dim, level):
    rng = np.random.default_rng(level)
    frequencies = ml.IndexSet(rng.permutation(ml.dyadic_cross(dim, level).frequencies))
    matrix = np.exp(2j * np.pi * SparseGrid(frequencies).nodes() @ frequencies.frequencies.T)
    values = rng.normal(size=(len(frequencies), 3, 2)) @ [1, 1j]
    for given in (values, values[:, 0], values.real):
        before = given.copy()
        p = interpolate(frequencies, given)
        np.testing.assert_allclose(p.coefficients, np.linalg.solve(matrix, given), atol=1e-11)
        assert np.array_equal(given, before)


@pytest.mark.parametrize(("dim", "level"), [(1, 17), (2, 14), (6, 8), (100, 2)])
def test_waves_come_back_from_large_grids_on_any_number_of_threads(dim, level):
    frequencies = ml.dyadic_cross(dim, level)
    chosen = np.random.default_rng(0).choice(len(frequencies), 8, replace=False)
    turns = SparseGrid(frequencies).nodes() @ frequencies.frequencies[chosen].T % 1
    expected = np.zeros(len(frequencies))
    expected[chosen] = np.arange(1, 9)
    values = np.exp(2j * np.pi * turns) @ expected[chosen]
    for workers in (1, 3):
        p = interpolate(frequencies, values, workers=workers)
        np.testing.assert_allclose(p.coefficients, expected, atol=1e-11)


@pytest.mark.parametrize(
    "frequencies",
    [
        lambda: ml.hyperbolic_cross(2, 4),
        lambda: ml.dyadic_cross(3, 4).frequencies[1:],
        lambda: -ml.dyadic_cross(3, 4).frequencies,
        lambda: [[0, 0], [1, 1], [0, 1]],
        lambda: [[0], [3]],
        lambda: [[2**31 - 1] * 50],
    ],
)
def test_other_sets_are_refused(frequencies):
    for build in (SparseGrid, SparseGridReconstruction):
        with pytest.raises(ValueError, match="dyadic_cross"):
            build(ml.IndexSet(frequencies()))


def test_misuse_is_refused():
    reconstruction = SparseGridReconstruction(ml.dyadic_cross(2, 2))
    with pytest.raises(ValueError, match="no values"):
        reconstruction.finish()
    with pytest.raises(ValueError, match="8"):
        reconstruction.add(np.ones(7))
    with pytest.raises(ValueError, match="finite"):
        reconstruction.add(np.full(8, np.nan))
    with pytest.raises(MemoryError):
        reconstruction.require_memory(outputs=10**13)


def test_approximate_samples_each_node_once_and_interpolates_on_a_domain():
    seen, domain = [], [[-1, 3], [0, 2], [0, 1]]

    def f(x):
        seen.append(x.copy())
        return np.exp(np.sin(2 * np.pi * x / [4, 2, 1]).sum(axis=1))

    frequencies = ml.dyadic_cross(3, 6)
    p = ml.approximate(f, frequencies, method="sparse_grid", domain=domain)
    nodes = np.concatenate(seen)
    assert len(nodes) == len(np.unique(nodes, axis=0)) == len(frequencies) == p.num_samples
    assert p.lattice is None
    np.testing.assert_allclose(p(nodes), f(nodes), atol=1e-11)
