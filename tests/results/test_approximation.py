import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from oracles import KINDS, awkward_set, complex_normal, residues

import multilattice as ml


def exponentials(index_set, numerators):
    """The basis at the points numerators / 2^40, with exact phases."""
    turns = [residues(index_set, point, 2**40) for point in numerators]
    return np.exp(2j * np.pi * np.array(turns) / 2**40)


@given(st.integers(0, 2**32), st.sampled_from(KINDS), st.integers(1, 40), st.booleans())
def test_values_and_gradients_agree_with_the_direct_sum(seed, kind, count, real):
    rng = np.random.default_rng(seed)
    index_set = awkward_set(kind, rng, 12 if kind == "wide" else 300)
    coefficients = complex_normal(rng, len(index_set), rng.integers(1, 3))
    real = real and index_set.is_symmetric
    if real:
        coefficients += coefficients[[index_set.index(-k) for k in index_set]].conj()
    p = ml.Approximation(index_set, coefficients)
    numerators = rng.integers(-(2**42), 2**42, (count, index_set.dim))
    x, basis = numerators / 2**40, exponentials(index_set, numerators)
    assert p(x).dtype == (float if real else complex)
    assert_allclose(p(x), basis @ coefficients, rtol=0, atol=2e-12)
    if kind != "wide":
        slopes = np.einsum("pk,ks,kf->psf", basis, 2j * np.pi * index_set.frequencies, coefficients)
        assert_allclose(p.gradient(x), slopes, rtol=0, atol=1e-11 * max(1, *index_set.max_abs))


def test_a_large_cross_at_many_points_matches_the_fft(rng):
    cross = ml.hyperbolic_cross(3, 200)
    coefficients = complex_normal(rng, len(cross))
    lattice = ml.Lattice([1, 77, 333], 1024)
    expected = ml.LatticeTransform(cross, lattice).synthesize(coefficients)
    assert_allclose(ml.Approximation(cross, coefficients)(lattice.nodes()), expected, atol=1e-10)


def test_shapes_follow_the_points_and_outputs():
    p = ml.Approximation(ml.l1_ball(2, 1), np.ones((5, 3, 4)))
    assert p(np.zeros((6, 7, 2))).shape == (6, 7, 3, 4)
    assert p([0, 0]).shape == p.mean.shape == p.variance.shape == (3, 4)
    assert p(np.zeros((0, 2))).shape == (0, 3, 4)
    assert p.gradient(np.zeros((6, 2))).shape == (6, 2, 3, 4)
    assert p.sobol_indices().total.shape == (2, 3, 4)
    line = ml.Approximation([[1]], [1])
    assert line(0.25) == pytest.approx(1j)
    assert line([0, 0.5, 1e300, 2.0**51 + 0.5]) == pytest.approx([1, -1, 1, -1])
    assert line.mean == 0


def test_everything_is_right_on_a_domain(rng):
    domain = np.array([[-np.pi, np.pi], [1, 1 + 4 * np.pi], [0, 2 * np.pi]])
    cross = ml.hyperbolic_cross(3, 4)
    lattice = ml.compact_lattice(cross, rng=0)

    def f(x):
        return 5 + 3 * np.sin(x[:, 0]) + 2 * np.cos(x[:, 0]) * np.sin(x[:, 1])

    nodes = domain[:, 0] + lattice.nodes() * np.diff(domain).T
    p = ml.fit(cross, lattice, f(nodes), domain=domain)
    x = rng.uniform(-20, 20, (50, 3))
    a, b, _ = x.T
    slopes = [3 * np.cos(a) - 2 * np.sin(a) * np.sin(b), 2 * np.cos(a) * np.cos(b), 0 * a]
    assert_allclose(p(x), f(x), atol=1e-12)
    assert_allclose(p.gradient(x), np.transpose(slopes), atol=1e-12)
    assert (p.mean, p.variance) == pytest.approx((5, 4.5 + 1))
    indices = p.sobol_indices()
    assert_allclose(indices.first_order, [4.5 / 5.5, 0, 0], atol=1e-14)
    assert_allclose(indices.total, [1, 1 / 5.5, 0], atol=1e-14)


def test_sobol_indices_of_constants_and_of_extreme_scales():
    p = ml.Approximation(
        [[0, 0], [0, 1], [2, 0]], [[1, 1e300, 0], [0, 3e-200, 3e200], [0, 4e-200, 4e200]]
    )
    assert_allclose(p.sobol_indices().total, [[0, 0.64, 0.64], [0, 0.36, 0.36]])


def test_truncation_keeps_large_terms_and_accounts_for_the_rest():
    p = ml.Approximation(ml.l1_ball(1, 2), [0.03, 1j, 0.04, -1j, 0.03], error_estimate=0.01)
    short = p.truncate(0.1)
    assert short.index_set.frequencies.tolist() == [[-1], [1]]
    assert short(0.25) == pytest.approx(2)
    assert short.is_real
    assert short.error_estimate == pytest.approx(np.linalg.norm([0.01, 0.03, 0.04, 0.03]))
    with pytest.raises(ValueError, match="threshold 2 drops every coefficient"):
        p.truncate(2)


def test_it_is_immutable_and_can_be_pickled():
    coefficients = np.array([1, 2, 1], complex)
    p = ml.Approximation(ml.l1_ball(1, 1), coefficients, domain=(0, 2), num_samples=7)
    coefficients[0] = 9
    copy = pickle.loads(pickle.dumps(p))
    assert_array_equal(copy([0, 1]), [4, 0])
    assert repr(copy) == "<Approximation: 3 frequencies, dim=1, real, 7 samples>"
    with pytest.raises(ValueError, match="read-only"):
        copy.coefficients[0] = 0
    with pytest.raises(AttributeError):
        p.domain = None


def test_bad_input_is_named():
    p = ml.Approximation([[0, 1]], [1])
    with pytest.raises(ValueError, match=r"x must have shape \(..., 2\)"):
        p(np.zeros((4, 3)))
    with pytest.raises(ValueError, match=r"x\[0, 1\] is nan"):
        p([[0, np.nan]])
    with pytest.raises(TypeError, match="x must be real"):
        p([1j, 0])
    with pytest.raises(ValueError, match="is_real needs"):
        ml.Approximation([[1]], [1], is_real=True)
    with pytest.raises(ValueError, match=r"domain\[0\] must be"):
        ml.Approximation([[1]], [1], domain=[[1, 1]])
