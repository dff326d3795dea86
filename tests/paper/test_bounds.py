import itertools
import math

import numpy as np
import pytest
from hypothesis import assume, example, given, settings
from hypothesis import strategies as st

import multilattice as ml
from multilattice import bounds
from multilattice.bounds import Rate
from multilattice.testfunctions import G3, G34, Kink, TensorProduct

quarters = st.integers(0, 6).map(lambda n: n / 4)

# These functions lie outside their index sets on purpose.
ONLY_ALIASES = pytest.mark.filterwarnings("ignore:the fit explains next to nothing")


def cross(dim, refinement, shape):
    if shape == -math.inf:
        return ml.l1_ball(dim, int(refinement))
    return ml.hyperbolic_cross(dim, refinement, shape=shape)


def box(dim, reach):
    return np.array(list(itertools.product(range(-reach, reach + 1), repeat=dim)))


def average(f, frequencies, seed):
    lattice = ml.multiple_lattice(frequencies, rng=seed)
    return ml.fit(frequencies, lattice, f(lattice.nodes()), solver="average")


def wave(frequency):
    return TensorProduct(
        len(frequency),
        [lambda x, h=h: np.exp(2j * np.pi * h * x) for h in frequency],
        [lambda k, h=h: 1.0 * (k == h) for h in frequency],
    )


def test_weights():
    assert bounds.weight([[0, 0, 0], [2, -3, 0]], -1, 2).tolist() == pytest.approx([1, 36 / 5])
    assert bounds.weight(ml.hyperbolic_cross(3, 12, shape=0.5), -0.5, 1).max() <= 12**0.5 + 1e-12


@ONLY_ALIASES
@given(st.integers(1, 3), st.integers(0, 2**32))
def test_aliasing_formula_holds_term_by_term(dim, seed):
    """A wave of frequency h adds to k the share of k's isolating lattices that confuse the two."""
    rng = np.random.default_rng(seed)
    k = np.unique(rng.integers(-6, 7, (40, dim)), axis=0)
    h = rng.integers(-60, 61, (50, dim))
    lattice = ml.multiple_lattice(k, rng=seed)
    residues = k @ lattice.generators.T % lattice.sizes
    isolated = (residues[:, None] == residues).sum(axis=1) == 1
    confused = residues[:, None] == h @ lattice.generators.T % lattice.sizes
    expected = (confused & isolated[:, None]).sum(axis=2) / isolated.sum(axis=1, keepdims=True)
    p = ml.fit(k, lattice, np.exp(2j * np.pi * lattice.nodes() @ h.T), solver="average")
    assert expected.any()
    np.testing.assert_allclose(p.coefficients, expected, atol=1e-11)


@ONLY_ALIASES
@given(st.sampled_from([G34, G3, Kink]), st.integers(1, 3), st.integers(0, 2**32))
def test_aliasing_stays_below_its_bound(function, dim, seed):
    f = function(dim)
    k = np.unique(np.random.default_rng(seed).integers(-3, 4, (200, dim)), axis=0)
    p = average(f, k, seed)
    assert np.abs(p.coefficients - f.coefficients(k)).sum() <= bounds.aliasing_bound(
        k, p.lattice, f
    )


def test_aliasing_bound_is_attained():
    frequencies, lattice, f = [[-1], [0], [1]], ml.Lattice([1], 5), wave([6])
    p = ml.fit(frequencies, lattice, f(lattice.nodes()), solver="average")
    assert np.abs(p.coefficients).sum() == pytest.approx(
        bounds.aliasing_bound(frequencies, lattice, f)
    )


# Only chosen examples have a negative or fractional alpha or r, whose norms take a quadrature.
@example(G34, 3, 12, -0.75, 3)
@example(G3, 2, 7.5, 2, 0)
@given(st.sampled_from([G34, G3]), st.integers(1, 3), st.floats(1, 12), st.integers(0, 1), quarters)
def test_wiener_errors_stay_below_the_first_theorem(function, dim, refinement, alpha, beta):
    assume(alpha + beta > 0)
    f = function(dim)
    p = average(f, cross(dim, refinement, bounds.best_shape(alpha=alpha, beta=beta)), 0)
    norm = f.norm(("wiener", alpha, beta))
    bound = bounds.wiener_bound(
        refinement, len(p.lattice.sizes), alpha=alpha, beta=beta, wiener_norm=norm
    )
    error, x = ml.sampling_error(p, f, "wiener", False), np.random.default_rng(0).random((99, dim))
    assert np.abs(p(x) - f(x)).max() <= error <= bound


def with_shape(draw, alpha, beta, r, t):
    shapes = [s for s in (-math.inf, -3, -0.5, 0, 0.25, 0.5) if t == 0 or s >= -r / t]
    return {"alpha": alpha, "beta": beta, "r": r, "t": t, "shape": draw(st.sampled_from(shapes))}


@st.composite
def second_theorem_cases(draw):
    t = draw(quarters) / 2
    r = draw(quarters) / 2 - t * 0.5
    beta = t + draw(quarters) / 2
    alpha = r + t - beta + 0.25 + draw(quarters) / 2
    return with_shape(draw, alpha, beta, r, t)


@st.composite
def whole_cases(draw):
    alpha, r, t = draw(st.integers(0, 1)), draw(st.integers(0, 1)) / 2, draw(quarters) / 4
    return with_shape(draw, alpha, 1 + draw(quarters) / 2, r, t)


@example(G34, 3, 12, {"alpha": -1, "beta": 3.25, "r": -0.25, "t": 1, "shape": 0.25})
@given(st.sampled_from([G34, G3]), st.integers(1, 3), st.floats(1, 12), whole_cases())
def test_sobolev_errors_stay_below_the_second_theorem(function, dim, refinement, case):
    f, smoothness = function(dim), (case["alpha"], case["beta"])
    p = average(f, cross(dim, refinement, case["shape"]), 0)
    norms = {"sobolev_norm": f.norm(smoothness), "wiener_norm": f.norm(("wiener", *smoothness))}
    bound = bounds.sobolev_bound(dim, refinement, len(p.lattice.sizes), **case, **norms)
    assert ml.sampling_error(p, f, (case["r"], case["t"]), relative=False) <= bound


@settings(max_examples=120)
@given(st.integers(1, 3), st.floats(1, 7), second_theorem_cases())
def test_constants_of_the_second_theorem_cover_the_worst_single_wave(dim, refinement, case):
    frequencies, k = cross(dim, refinement, case["shape"]), box(dim, 9)
    code = 100 ** np.arange(dim)
    outside = k[~np.isin(k @ code, frequencies.frequencies @ code)]
    source = bounds.weight(outside, case["alpha"], case["beta"])
    truncation = (bounds.weight(outside, case["r"], case["t"]) / source).max()
    aliasing = bounds.weight(frequencies, case["r"], case["t"]).max() / source.min()
    for worst, norms in ((truncation, (1, 0)), (aliasing, (0, 1))):
        bound = bounds.sobolev_bound(
            dim, refinement, 1, **case, sobolev_norm=norms[0], wiener_norm=norms[1]
        )
        assert worst <= bound * (1 + 1e-12)


def test_second_theorem_in_both_of_its_cases():
    common = {"alpha": -1, "beta": 4, "r": 1, "t": 1, "sobolev_norm": 2, "wiener_norm": 3}
    steep = 2 * 9 ** (2 * 0.4 / 2.2) + 3 * 5 * 3 ** (1.8 / 0.2) * 9 ** (2 * 2.2 / 2.2)
    assert bounds.sobolev_bound(3, 9, 5, shape=0.8, **common) == pytest.approx(steep / 9)
    assert bounds.sobolev_bound(3, 9, 5, shape=0, **common) == pytest.approx((2 + 3 * 5) * 3**2 / 9)


def test_embedding_constant_is_sharp():
    f = TensorProduct(3, np.cos, lambda k: np.maximum(1.0, abs(k)) ** -2.5, decay=2.5)
    ratio = f.norm(("wiener", 0, 1)) / f.norm((0, 1.75))
    assert ratio == pytest.approx(bounds.embedding_constant(3, 0.75))


def test_rates_of_the_corollaries():
    assert bounds.wiener_rate(4, alpha=2, beta=1) == Rate(1.5, 2.5)
    assert bounds.wiener_rate(4, alpha=2, beta=0) == Rate(0.5, 1.5)
    assert bounds.wiener_rate(4, beta=2) == Rate(2, 9)
    assert bounds.wiener_rate(4, alpha=-1, beta=3) == Rate(2, 3)
    assert bounds.sobolev_rate(2, beta=4, r=1, offset=1, shape=-math.inf) == Rate(1, 2)
    assert bounds.sobolev_rate(2, beta=4, r=1, offset=1, shape=-1) == Rate(1.5, 2.5)
    assert bounds.best_shape(alpha=-2, beta=5, r=-1, t=2, offset=1) == 0.5
    assert bounds.refinement_rate(alpha=-2, beta=5, r=-1, t=2, offset=1) == Rate(1, 1)
    assert Rate(2, 3)(math.e**2) == pytest.approx(8 / math.e**4)


@pytest.mark.parametrize(
    ("alpha", "norm", "multiple", "single", "linear"),
    [
        (0, "l2", (4, 17), (2.5, 6.5), (5, 16.5)),
        (0, "max", (4, 17), (2.25, 6), (4.5, 15)),
        (0, (1, 0), (3, 13), (2, 5.5), (4, 0)),
        (0, (0, 2), (2, 9), (1.5, 4.5), (3, 9)),
        (-1, "l2", (3, 4), (2, 0), (4, 0)),
        (-1, "max", (3, 4), (1.75, 0), (3.5, 0)),
        (-1, (1, 0), (2, 3), (1.5, 4.5), (3, 0)),
        (-1, (0, 2), (1, 2), (1, 3.5), (2, 0)),
    ],
)
def test_overview_tables(alpha, norm, multiple, single, linear):
    for scheme, expected in {"multiple": multiple, "single": single, "linear": linear}.items():
        rate = bounds.sampling_rate(scheme, 4, alpha=alpha, beta=5, norm=norm, epsilon=0.5)
        assert rate == Rate(*expected)


def second_theorem(**changes):
    return bounds.sobolev_bound(
        2, 8, 3, **{"beta": 2, "sobolev_norm": 1, "wiener_norm": 1, **changes}
    )


@pytest.mark.parametrize(
    ("call", "condition"),
    [
        (lambda: bounds.wiener_bound(0.5, 1, beta=1, wiener_norm=1), "refinement"),
        (lambda: bounds.wiener_bound(2, 0, beta=1, wiener_norm=1), "num_lattices"),
        (lambda: bounds.wiener_bound(2, 1, alpha=3, beta=-1, wiener_norm=1), "beta >= 0"),
        (lambda: bounds.wiener_rate(2, alpha=-1, beta=1), r"alpha \+ beta > 0"),
        (lambda: second_theorem(t=-1, r=2), "t >= 0"),
        (lambda: second_theorem(r=-1), r"r \+ t >= 0"),
        (lambda: second_theorem(t=3, alpha=5), "beta >= t"),
        (lambda: second_theorem(r=2), r"alpha \+ beta > r \+ t"),
        (lambda: second_theorem(t=1, shape=-0.1), "shape >= -r / t"),
        (lambda: second_theorem(shape=1), "shape"),
        (lambda: second_theorem(beta=math.nan), "beta"),
        (lambda: bounds.best_shape(alpha=-2, beta=5, r=-1, t=2, offset=0.6), r"alpha \* t <= r \*"),
        (lambda: bounds.sobolev_rate(2, beta=3, offset=0.5), "offset"),
        (lambda: bounds.sobolev_rate(2, beta=3, offset=1, shape=0.1), "shape <="),
        (lambda: bounds.embedding_constant(2, 0.5), "offset"),
        (lambda: bounds.sampling_rate("single", 3, alpha=1, beta=2), "alpha <= 0"),
        (lambda: bounds.sampling_rate("single", 3, beta=0.5), r"max\(r, t, 1/2\)"),
        (lambda: bounds.sampling_rate("single", 3, beta=5, norm=(1, 1)), r"norm = \(r, 0\)"),
        (lambda: bounds.sampling_rate("multiple", 3, beta=1.5, norm=(1, 0)), "epsilon"),
        (lambda: bounds.aliasing_bound([[0], [3]], ml.Lattice([1], 3), G3(1)), "isolated"),
        (lambda: Rate(1, 1)([1, 10]), "greater than 1"),
    ],
)
def test_parameters_outside_a_statement_are_refused(call, condition):
    with pytest.raises(ValueError, match=condition):
        call()
