import itertools
import math

import numpy as np
import pytest
from scipy.special import zeta

import multilattice as ml
from multilattice.testfunctions import G3, G34, Kink, TensorProduct

DEGREE = 6
NORMS = [
    "l2",
    "wiener",
    (0, 1.5),
    (1, 0),
    (0.7, 0.2),
    (-0.5, 1),
    ("wiener", 1.3, 0),
    ("wiener", 2, 1),
]


def random_polynomial(dim, rng):
    """Return a tensor product of finite degree, all its frequencies and their coefficients."""
    tables = rng.normal(size=(dim, 2 * DEGREE + 1, 2)) @ [1, 1j]
    parts = [lambda k, c=c: np.where(abs(k) <= DEGREE, c[k % len(c)], 0) for c in tables]
    box = np.array(list(itertools.product(range(-DEGREE - 2, DEGREE + 3), repeat=dim)))
    exact = np.prod([part(k) for part, k in zip(parts, box.T, strict=True)], axis=0)
    return TensorProduct(dim, np.cos, parts), box, exact


def direct_norm(frequencies, coefficients, norm):
    norm = {"l2": (0, 0), "wiener": ("wiener", 0, 0)}.get(norm, norm)
    sizes = np.abs(frequencies).astype(float)
    weights = np.maximum(1, sizes.sum(1)) ** norm[-2] * np.maximum(1, sizes).prod(1) ** norm[-1]
    return np.linalg.norm(weights * coefficients, 1 if len(norm) == 3 else 2)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize(("dim", "share"), [(1, 0.5), (2, 0.02), (3, 0.6), (3, 0.99)])
def test_errors_on_arbitrary_sets_equal_the_direct_sum(dim, share, norm):
    rng = np.random.default_rng(dim)
    f, box, exact = random_polynomial(dim, rng)
    inside = rng.permutation(len(box))[: int(share * len(box))]
    difference = exact.copy()
    difference[inside] = 0
    assert ml.truncation_error(box[inside], f, norm, relative=False) == pytest.approx(
        direct_norm(box, difference, norm), rel=1e-10
    )
    difference[inside] = rng.normal(size=(len(inside), 2)) @ [1, 1j]
    p = ml.Approximation(ml.IndexSet(box[inside]), (exact - difference)[inside])
    assert ml.sampling_error(p, f, norm) == pytest.approx(
        direct_norm(box, difference, norm) / direct_norm(box, exact, norm), rel=1e-10
    )


@pytest.mark.parametrize("reach", [3, 100, 17_000])
def test_tiny_errors_keep_their_digits(reach):
    f = TensorProduct(1, np.cos, lambda k: np.maximum(1.0, abs(k)) ** -4, decay=4)
    k = np.arange(-reach, reach + 1)[:, None]
    assert ml.truncation_error(k, f, relative=False) == pytest.approx(
        math.sqrt(2 * zeta(8, reach + 1)), rel=1e-12, abs=0
    )
    assert ml.truncation_error(k, f, (0.8, 1), relative=False) == pytest.approx(
        math.sqrt(2 * zeta(4.4, reach + 1)), rel=1e-10, abs=0
    )


def test_error_near_1e_13_in_two_dimensions():
    reach, far = 8192, 2**21
    masses = np.abs(G34(1).coefficients(np.arange(far)[:, None])) ** 2
    masses[1:] *= 2
    beyond = np.cumsum(masses[::-1])[::-1]
    k = np.arange(reach + 1)
    expected = math.sqrt(masses[k] @ beyond[reach // np.maximum(k, 1) + 1] + beyond[reach + 1])
    assert expected < 1e-13
    frequencies = ml.hyperbolic_cross(2, reach)
    assert ml.truncation_error(frequencies, G34(2)) == pytest.approx(expected, rel=1e-11, abs=0)
    p = ml.Approximation(frequencies, G34(2).coefficients(frequencies))
    assert ml.sampling_error(p, G34(2)) == pytest.approx(expected, rel=1e-11, abs=0)


def test_a_tiny_hole_among_large_coefficients_is_seen():
    f = TensorProduct(1, np.cos, lambda k: np.where(k == 2, 1e-15, 1.0 * (abs(k) <= 5)))
    frequencies = [[k] for k in range(-5, 6) if k != 2]
    assert ml.truncation_error(frequencies, f, relative=False) == pytest.approx(1e-15, abs=1e-27)


@pytest.mark.parametrize("norm", ["l2", "wiener", (0.5, 0.5), (-0.3, 1.2)])
@pytest.mark.parametrize("function", [G34, G3, Kink])
def test_inside_and_outside_add_up_to_the_norm(function, norm):
    f, frequencies = function(3), ml.dyadic_cross(3, 5)
    zero = ml.Approximation(frequencies, np.zeros(len(frequencies)))
    assert ml.sampling_error(zero, f, norm) == pytest.approx(1, rel=1e-11)


def test_result_does_not_depend_on_the_threads():
    f, frequencies = G34(4), ml.hyperbolic_cross(4, 128)
    p = ml.Approximation(frequencies, f.coefficients(frequencies) * (1 + 1e-6))
    assert len({ml.sampling_error(p, f, workers=workers) for workers in (1, 2, 5)}) == 1


def test_bad_arguments_are_refused():
    frequencies = ml.hyperbolic_cross(2, 4)
    p = ml.Approximation(frequencies, np.ones(len(frequencies)))
    with pytest.raises(ValueError, match="norm is infinite"):
        ml.sampling_error(p, Kink(2), (2, 0), relative=False)
    with pytest.raises(ValueError, match="dimension 2"):
        ml.sampling_error(p, Kink(3))
    with pytest.raises(TypeError, match="exact must be"):
        ml.sampling_error(p, np.cos)
    with pytest.raises(TypeError, match="approximation must be"):
        ml.sampling_error(frequencies, Kink(2))
    with pytest.raises(TypeError, match="relative must be"):
        ml.truncation_error(frequencies, Kink(2), "l2", "wiener")
    with pytest.raises(ValueError, match="one function"):
        ml.sampling_error(ml.Approximation(frequencies, np.ones((len(frequencies), 2))), Kink(2))
    with pytest.raises(ValueError, match="exact is zero"):
        ml.sampling_error(p, TensorProduct(2, np.zeros_like, np.zeros_like))
