import copy
import math
import pickle

import numpy as np
import pytest
from scipy.special import i0, iv, zeta

import multilattice as ml
from multilattice.testfunctions import G3, G34, Kink, TensorProduct


def g34(x):
    sine = np.sin(2 * np.pi * x)
    scale = 8 * np.sqrt(6 * np.pi / (6369 * np.pi - 4096))
    return scale * (4 + np.sign(x % 1 - 0.5) * (sine**3 + sine**4))


def g3(x):
    scale = 4 * np.sqrt(3 * np.pi / (207 * np.pi - 256))
    return scale * (2 + np.sign(x % 1 - 0.5) * np.sin(2 * np.pi * x) ** 3)


def kink(x):
    return 121 * np.sqrt(33) / 100 * np.maximum(25 / 121 - (x % 1 - 0.5) ** 2, 0)


FORMULAS = [(G34, g34), (G3, g3), (Kink, kink)]


def power_law(decay):
    return lambda k: np.maximum(1.0, np.abs(k)) ** -decay


def smooth(dim):
    return TensorProduct(dim, lambda x: np.exp(np.cos(2 * np.pi * x)), lambda k: iv(np.abs(k), 1))


@pytest.mark.parametrize(("compiled", "formula"), FORMULAS)
@pytest.mark.parametrize("dim", [1, 2, 3, 7, 20, 300])
def test_values_follow_the_formula_in_every_period(compiled, formula, dim):
    x = np.random.default_rng(dim).uniform(0.1, 0.9, (3001, dim))
    x[:100] = np.random.default_rng(0).integers(0, 8, (100, dim)) / 8
    x += np.random.default_rng(1).integers(-3, 3, x.shape)
    np.testing.assert_allclose(compiled(dim)(x), formula(x).prod(axis=1), rtol=1e-11)


@pytest.mark.parametrize("compiled", [G34, G3, Kink])
def test_points_of_any_layout_and_shape(compiled):
    f, x = compiled(3), np.random.default_rng(0).random((4, 5, 3))
    assert f(x).shape == (4, 5)
    assert f(x[0, 0].tolist()) == f(x)[0, 0]
    assert np.array_equal(f(np.asfortranarray(x[0])), f(x)[0])
    assert f(np.empty((0, 3))).shape == (0,)
    assert f([2.0**60, -(2.0**52) - 1, 3.0]) == f([0, 0, 0])
    with pytest.raises(ValueError, match="3"):
        f(np.zeros((5, 2)))


@pytest.mark.parametrize(("compiled", "formula"), FORMULAS)
def test_coefficients_agree_with_an_fft(compiled, formula):
    size, k = 2**20, np.arange(-60, 61)
    expected = np.fft.fft(formula(np.arange(size) / size))[k] / size
    np.testing.assert_allclose(compiled(1).coefficients(k[:, None]), expected, rtol=0, atol=2e-12)


@pytest.mark.parametrize("reach", [9, 40_000, 2**31 - 1])
def test_coefficients_are_products_in_the_callers_order(reach):
    rng = np.random.default_rng(0)
    k = rng.permutation(np.unique(rng.integers(-reach, reach + 1, (5000, 3)), axis=0))
    parts = [lambda k: 1 / (1j + k), lambda k: 1 / (2 + k * 1j), power_law(1)]
    expected = np.prod([part(column) for part, column in zip(parts, k.T, strict=True)], axis=0)
    np.testing.assert_allclose(
        TensorProduct(3, np.cos, parts).coefficients(k), expected, rtol=1e-14
    )


def test_norms_match_their_closed_forms():
    pi = np.pi
    for compiled in (G34, G3, Kink):
        assert compiled(5).norm() == pytest.approx(1, rel=1e-14)
    assert G34(4).norm("wiener") == pytest.approx(
        (8 * np.sqrt(6 * pi / (6369 * pi - 4096)) * (4 + 388 / (105 * pi))) ** 4, rel=1e-14
    )
    assert G3(1).norm("wiener") == pytest.approx(
        8 * (4 + 15 * pi) / (5 * np.sqrt(3 * pi * (207 * pi - 256))), rel=1e-14
    )
    assert smooth(3).norm("wiener") == pytest.approx(np.e**3, rel=1e-14)
    assert smooth(2).norm("l2") == pytest.approx(i0(2), rel=1e-14)


def test_slow_tail_of_the_kink_matches_hurwitz_zeta():
    first = np.arange(1, 12)
    angle, scale = 10 * np.pi * first / 11, 121 * np.sqrt(33) / 100
    # Within a residue class modulo 11 the sign is fixed, and the sum is two zeta functions.
    cubic = np.sin(angle) * zeta(3, first / 11) / (22 * np.pi) ** 3
    square = 5 / 11 * np.cos(angle) * zeta(2, first / 11) / (22 * np.pi) ** 2
    expected = scale * (4 * (5 / 11) ** 3 / 3 + 8 * np.abs(cubic - square).sum())
    assert Kink(1).norm("wiener") == pytest.approx(expected, rel=1e-14)


def test_first_sobolev_norm_of_the_kink_is_that_of_its_derivative():
    scale, radius = 121 * np.sqrt(33) / 100, 5 / 11
    mean, slope = scale * 4 * radius**3 / 3, scale**2 * 8 * radius**3 / 3 / (2 * np.pi) ** 2
    for norm in [(1, 0), (0, 1), (0.25, 0.75), (-0.6, 1.6)]:
        assert Kink(1).norm(norm) == pytest.approx(math.sqrt(mean**2 + slope), rel=1e-11)


@pytest.mark.parametrize(
    ("decay", "r", "t"),
    [
        (2, 0, 1.49),
        (2, 1.49, 0),
        (2, 0.3, 0.4),
        (1.25, -0.4, 1),
        (12, 10, 0),
        (12, 9.7, 1),
        (3, -10, 12),
    ],
)
@pytest.mark.slow
def test_norms_of_a_power_law_are_zeta_values(decay, r, t):
    f = TensorProduct(1, np.cos, power_law(decay), decay=decay)
    assert f.norm((r, t)) ** 2 == pytest.approx(1 + 2 * zeta(2 * (decay - r - t)), rel=1e-10)


def test_isotropic_norm_in_two_dimensions_is_a_tornheim_sum():
    # The sum of 1 / (j k (j + k)) over positive j and k is 2 zeta(3); each factor alone diverges.
    f = TensorProduct(2, np.cos, power_law(2), decay=2)
    assert f.norm(("wiener", -1, 1)) == pytest.approx(1 + 4 * zeta(2) + 8 * zeta(3), rel=1e-9)


@pytest.mark.parametrize(
    ("f", "norm"),
    [
        (Kink(2), (0, 1.5)),
        (Kink(2), (1.5, 0)),
        (Kink(3), (-0.5, 1.7)),
        (G34(2), (1, 2.5)),
        (G3(2), ("wiener", 0, 3)),
    ],
)
def test_infinite_norms_are_refused(f, norm):
    with pytest.raises(ValueError, match="norm is infinite"):
        f.norm(norm)


@pytest.mark.parametrize(
    "norm", ["L2", None, (1,), (0, -1), (-2, 1), (11, 0), (np.nan, 0), ("a", 1)]
)
def test_bad_norms_are_refused(norm):
    with pytest.raises((ValueError, TypeError), match="norm"):
        G34(2).norm(norm)


def test_norm_beyond_the_floats_is_refused():
    with pytest.raises(OverflowError, match="too large"):
        Kink(4000).norm("wiener")


@pytest.mark.parametrize("decay", [math.inf, 2, 3])
@pytest.mark.slow
def test_a_wrong_decay_is_caught_and_the_right_one_named(decay):
    with pytest.raises(ValueError, match=r"fall like \|k\|\*\*-2.5"):
        TensorProduct(2, np.cos, power_law(2.5), decay=decay).norm("wiener")


def test_coefficients_that_reach_their_decay_late():
    f = TensorProduct(1, np.cos, lambda k: 1 / (1 + (k / 3000) ** 2), decay=2)
    assert f.norm("wiener") == pytest.approx(3000 * np.pi, rel=1e-8)


def test_own_factors_differ_by_coordinate_and_may_be_complex():
    f = TensorProduct(
        2,
        [lambda x: np.exp(2j * np.pi * x), lambda x: x * (1 - x)],
        [
            lambda k: 1.0 * (k == 1),
            lambda k: np.where(k == 0, 1 / 6, -power_law(2)(k) / 2 / np.pi**2),
        ],
        decay=[math.inf, 2],
    )
    assert f([0.25, 1.5]) == pytest.approx(0.25j)
    assert f.norm() == pytest.approx(math.sqrt(1 / 30), rel=1e-14)
    assert f.norm("wiener") == pytest.approx(1 / 3, rel=1e-14)


def test_bad_factors_are_refused():
    with pytest.raises(TypeError, match="coefficients must be callable"):
        TensorProduct(2, np.cos, 3.0)
    with pytest.raises(ValueError, match="function has 3 entries"):
        TensorProduct(2, [np.cos] * 3, np.cos)
    with pytest.raises(ValueError, match="decay"):
        TensorProduct(2, np.cos, np.cos, decay=-1)
    with pytest.raises(ValueError, match="dim"):
        G3(0)
    with pytest.raises(ValueError, match="coefficients returned nan at k = 0"):
        TensorProduct(1, np.cos, lambda k: np.where(k == 0, np.nan, 0.0)).norm()
    with pytest.raises(ValueError, match="coefficients returned shape"):
        TensorProduct(1, np.cos, lambda k: np.ones(7)).coefficients([[1]])
    with pytest.raises(ValueError, match="function returned shape"):
        TensorProduct(1, np.sum, np.cos)(np.zeros((4, 1)))
    with pytest.raises(ValueError, match="dimension 3"):
        G3(2).coefficients(ml.hyperbolic_cross(3, 2))


@pytest.mark.parametrize("f", [G34(3), G3(3), Kink(3), TensorProduct(3, np.cos, np.sinc)])
def test_copies_are_the_same_function(f):
    for clone in (pickle.loads(pickle.dumps(f)), copy.deepcopy(f)):
        assert repr(clone) == repr(f) == f"{type(f).__name__}(dim=3)"
        assert clone([0.3, 0.4, 0.5]) == f([0.3, 0.4, 0.5])
