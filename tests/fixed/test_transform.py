import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.fft
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import KINDS, awkward_set, complex_normal, fourier_matrix, random_lattice
from scipy.sparse.linalg import lsqr

import multilattice as ml

seeds = st.integers(0, 2**32)
sizes = st.lists(st.integers(1, 400), min_size=1, max_size=4)
outputs = st.sampled_from([(), (1,), (3,), (2, 2)])


@given(seeds, st.sampled_from(KINDS), sizes, outputs, st.booleans())
def test_transforms_agree_with_the_direct_sum(seed, kind, sizes, outputs, shifted):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 60)
    lattice = random_lattice(rng, index_set.dim, sizes, shifted)
    matrix = fourier_matrix(index_set, lattice)
    transform = ml.LatticeTransform(index_set, lattice)
    coefficients = complex_normal(rng, len(index_set), *outputs)
    values = complex_normal(rng, lattice.num_nodes, *outputs)

    expected = np.tensordot(matrix, coefficients, 1)
    assert_allclose(transform.synthesize(coefficients), expected, rtol=0, atol=1e-12)
    for data in (values, values.real):
        expected = np.tensordot(matrix.conj().T, data, 1)
        assert_allclose(transform.adjoint(data), expected, rtol=0, atol=2e-12)


@given(seeds, sizes)
def test_the_adjoint_is_the_adjoint(seed, sizes):
    rng = np.random.default_rng(seed)
    cross = ml.hyperbolic_cross(3, 6)
    transform = ml.LatticeTransform(cross, random_lattice(rng, 3, sizes))
    c, v = complex_normal(rng, len(cross)), complex_normal(rng, transform.lattice.num_nodes)
    assert np.vdot(v, transform.synthesize(c)) == pytest.approx(
        np.vdot(transform.adjoint(v), c), abs=1e-10
    )


@pytest.mark.parametrize(
    "size", [*range(1, 70), 4096, 13**4, 65537, 2 * 65537, 3**11, 131071, 720720, 1000003]
)
def test_every_length_is_a_dft(size, rng):
    interval = np.arange(size)[:, None]
    transform = ml.LatticeTransform(interval, ml.Lattice([1], size))
    values = complex_normal(rng, size)
    tolerance = 5e-14 * np.sqrt(size)
    assert np.abs(transform.adjoint(values) - scipy.fft.fft(values)).max() < tolerance
    assert np.abs(transform.synthesize(values) - size * scipy.fft.ifft(values)).max() < tolerance


def test_hermitian_coefficients_give_exactly_real_values(rng):
    cross = ml.hyperbolic_cross(2, 8)
    lattice = random_lattice(rng, 2, [64, 101])
    c = complex_normal(rng, len(cross))
    c += c[::-1].conj()
    values = ml.LatticeTransform(cross, lattice).synthesize(c)
    assert not values.imag.any()
    assert_allclose(values, fourier_matrix(cross, lattice) @ c, atol=1e-12)


def test_scipy_solves_with_the_operator(rng):
    cross = ml.hyperbolic_cross(3, 4)
    transform = ml.LatticeTransform(cross, ml.compact_lattice(cross, rng=0))
    values = complex_normal(rng, transform.lattice.num_nodes)
    solution = lsqr(transform.as_linear_operator(), values, atol=1e-14, btol=1e-14)[0]
    assert_allclose(transform.reconstruct(values), solution, atol=1e-11)


def test_threads_share_a_transform_and_pickles_rebuild_it(rng):
    cross = ml.hyperbolic_cross(3, 32)
    transform = ml.LatticeTransform(cross, ml.multiple_lattice(cross, rng=0))
    inputs = complex_normal(rng, 16, len(cross))
    with ThreadPoolExecutor(8) as pool:
        results = list(pool.map(transform.synthesize, inputs))
    assert_array_equal(
        np.transpose(results), pickle.loads(pickle.dumps(transform)).synthesize(inputs.T)
    )


def test_bad_input_is_named():
    cross = ml.hyperbolic_cross(2, 1)
    transform = ml.LatticeTransform(cross, ml.Lattice([1, 3], 9))
    with pytest.raises(ValueError, match=r"coefficients must have shape \(9,\)"):
        transform.synthesize(np.ones(8))
    with pytest.raises(ValueError, match=r"coefficients\[2\] is inf"):
        transform.synthesize([0, 0, np.inf, *[0] * 6])
    with pytest.raises(ValueError, match="coefficients are too large"):
        transform.synthesize(np.full(9, 1e308))
    with pytest.raises(ValueError, match=r"values\[8\] is nan"):
        transform.adjoint([*[0] * 8, np.nan])
    with pytest.raises(ValueError, match="lattice has dimension 3"):
        ml.LatticeTransform(cross, ml.Lattice([1, 2, 3], 9))
    with pytest.raises(MemoryError, match="would need at least 24 TiB"):
        ml.LatticeTransform(cross, ml.Lattice([1, 3], 2**40))
