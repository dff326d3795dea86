import pickle
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import KINDS, awkward_set, residues

import multilattice as ml

sizes = st.one_of(
    st.integers(1, 2000),
    st.integers(1, 62).flatmap(lambda bits: st.integers(max(1, 2**bits - 5), 2**bits)),
    st.integers(1, 2**62),
)


def isolated(index_set, generator, size):
    cells = residues(index_set, generator, size)
    counts = Counter(cells)
    return [int(counts[cell] == 1) for cell in cells]


@settings(max_examples=200)
@given(st.integers(0, 2**32), st.sampled_from(KINDS), sizes, st.booleans())
def test_collisions_agree_with_python_integers(seed, kind, size, plant):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 40 if kind == "wide" else 300)
    generator = rng.integers(-(2**63), 2**63, index_set.dim).tolist()
    if plant and len(index_set) > 1:  # Large sizes do not collide by chance.
        gap = (index_set.frequencies[0] - index_set.frequencies[1]).tolist()
        axis = next((s for s, g in enumerate(gap) if np.gcd(g, size) == 1), None)
        if axis is not None:
            generator[axis] = 0
            generator[axis] = -residues([gap], generator, size)[0] * pow(gap[axis], -1, size) % size
    expected = isolated(index_set, generator, size)
    lattice = ml.Lattice(generator, size)
    assert lattice.isolation_counts(index_set).tolist() == expected
    assert lattice.reconstructs(index_set) == all(expected)


@pytest.mark.parametrize("size", [200_000, 200_003, 10**8, 2**32 - 1, 2**45])
@pytest.mark.parametrize("index_set", [ml.hyperbolic_cross(4, 128), ml.dyadic_cross(4, 11)])
def test_threads_share_the_collision_test(index_set, size):
    generator = np.array([1, 77, 30011, size // 2 + 9001])
    _, where, counts = np.unique(
        index_set.frequencies @ generator % size, return_inverse=True, return_counts=True
    )
    lattice = ml.Lattice([generator, generator], [size, size])
    assert_array_equal(lattice.isolation_counts(index_set, workers=3), 2 * (counts[where] == 1))


@given(st.integers(0, 2**32), st.lists(sizes.filter(lambda m: m < 2**61), min_size=1, max_size=3))
def test_nodes_agree_with_exact_fractions(seed, sizes):
    rng = np.random.default_rng(seed)
    generators = rng.integers(-(2**62), 2**62, (len(sizes), rng.integers(1, 6))).tolist()
    lattice = ml.Lattice(generators, sizes)
    assert lattice.num_nodes == 1 + sum(size - 1 for size in sizes)

    def node(index):
        for generator, size in zip(generators, sizes, strict=True):
            if index < size:
                return [float(Fraction(index * z % size, size)) for z in generator]
            index -= size - 1
        raise IndexError

    for start in (0, max(0, sizes[0] - 70), max(0, lattice.num_nodes - 50)):
        nodes = lattice.nodes(start, start + 140)
        expected = [node(i) for i in range(start, min(start + 140, lattice.num_nodes))]
        assert ((nodes >= 0) & (nodes < 1)).all()
        assert_allclose((nodes - expected + 0.5) % 1, 0.5, rtol=0, atol=4e-16)


def test_a_shift_wraps_into_the_unit_cube():
    lattice = ml.Lattice([1, 1, 1], 2, shift=[0.75, -0.25, -1e-30])
    assert lattice.nodes().tolist() == [[0.75, 0.75, 0], [0.25, 0.25, 0.5]]


def test_it_is_immutable_and_can_be_pickled():
    generators = np.array([[1, 2], [1, 3]])
    lattice = ml.Lattice(generators, [5, 7], [0.1, 0.2])
    generators[0] = 0
    assert pickle.loads(pickle.dumps(lattice)) == ml.Lattice([[1, 2], [1, 3]], [5, 7], [0.1, 0.2])
    assert repr(lattice) == "<Lattice: 11 nodes on 2 rank-1 lattices, dim=2, shifted>"
    with pytest.raises(ValueError, match="read-only"):
        lattice.sizes[0] = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1, 2], 0), "sizes must be at least 1"),
        (([1, 2], 2**62 + 1), "sizes must be at most"),
        (([[1], [1], [1]], [2**62] * 3), "sizes add up"),
        (([1, 2], [3, 4]), r"sizes must have shape \(1,\)"),
        (([1, 2.5], 7), r"generators\[1\] is 2.5"),
        (([], 7), "generators must have shape"),
        (([1, 2], 7, [0.5]), r"shift must have shape \(2,\)"),
        (([1, 2], 7, [0.5, np.inf]), r"shift\[1\] is inf"),
    ],
)
def test_bad_lattices_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        ml.Lattice(*arguments)


def test_bad_requests_are_named():
    lattice = ml.Lattice([1, 2], 2**50)
    with pytest.raises(MemoryError, match="nodes would need 16 PiB"):
        lattice.nodes()
    with pytest.raises(ValueError, match="stop must be at least 5"):
        lattice.nodes(5, 4)
    with pytest.raises(ValueError, match="lattice has dimension 2, but index_set has dimension 1"):
        lattice.isolation_counts([[1]])


@given(st.integers(0, 2**32), st.integers(1, 9000), st.booleans())
def test_runs_of_neighbouring_residues_collide_like_any_others(seed, size, symmetric):
    index_set = ml.hyperbolic_cross(3, 24) if symmetric else ml.dyadic_cross(3, 7)
    generator = [*np.random.default_rng(seed).integers(size, size=2), 1]
    expected = isolated(index_set, generator, size)
    assert ml.Lattice(generator, size).isolation_counts(index_set).tolist() == expected
