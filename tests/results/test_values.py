"""Values, gradients and terms of both models, against NumPy's polynomials."""

import numpy as np
import pandas as pd
import pytest
from expansions_oracle import products, random_factors, random_terms, rule, series, sparse
from numpy.polynomial import chebyshev
from scipy import stats

import multilattice as ml
from multilattice._results import products as products_module

MIXES = [
    {"a": (1.0, 3.0), "b": (-2.0, 0.0)},
    {"t": ml.Periodic(1, 4), "g": 9.81, "a": (1.0, 3.0), "u": ml.Periodic()},
    {"t": ml.Periodic(1, 4), "g": 9.81},
]


def direct_sum(p, x):
    terms = np.ones((len(x), len(p.index_set)), complex)
    for entry, column, k in zip(p.variables.values(), x.T, p.index_set.frequencies.T, strict=True):
        if isinstance(entry, ml.Periodic):
            terms *= np.exp(
                2j * np.pi * np.outer((column - entry.low) / (entry.high - entry.low), k)
            )
        elif isinstance(entry, tuple):
            terms *= chebyshev.chebvander(
                np.polynomial.polyutils.mapdomain(column, entry, (-1, 1)), k.max()
            )[:, k]
    return np.tensordot(terms, p.coefficients, 1)


def random_result(variables, model, rng, is_real=True, outputs=()):
    kind = {"outputs": outputs, "is_real": is_real}
    if model == "sparse":
        return sparse(variables, *random_terms(variables, rng, **kind), is_real)
    return products(variables, random_factors(variables, rng, **kind), is_real)


def draw(p, rng, count=70):
    return p.variables.draw(rng.random((count, len(p.variables.free))))


@pytest.mark.parametrize("model", ["sparse", "products"])
@pytest.mark.parametrize(("is_real", "outputs"), [(True, ()), (True, (2, 3)), (False, (2,))])
@pytest.mark.parametrize("variables", MIXES)
def test_values_agree_with_the_direct_sum_of_the_terms(variables, is_real, outputs, model):
    rng = np.random.default_rng(0)
    p = random_result(variables, model, rng, is_real, outputs)
    x = draw(p, rng)
    assert p.model == model
    assert p(x).dtype == (float if is_real else complex)
    np.testing.assert_allclose(p(x), direct_sum(p, x), atol=1e-11)
    np.testing.assert_array_equal(p(x, workers=1), p(x, workers=3))
    far = x + 1.5
    np.testing.assert_allclose(p(far, extrapolate=True), direct_sum(p, far), rtol=1e-9, atol=1e-10)
    assert p(x[:0]).shape == (0, *outputs)


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_gradients_agree_with_differences_in_the_tails_too(model):
    rng = np.random.default_rng(1)
    variables = [
        stats.norm(1, 2),
        stats.lognorm(0.5),
        stats.t(5),
        (0.0, 2.0),
        3.0,
        ml.Periodic(0, 7),
    ]
    p = random_result(variables, model, rng, outputs=(2,))
    x = draw(p, rng, 40)
    x[:4, 0], x[4:6, 1], x[6, 2], x[7:9, 3] = [-8.3, 10.4, -60, 60], [0.09, 11], 70, [0, 2]
    steps = 1e-6 * np.eye(6)
    ahead, behind = (p(x[:, None] + sign * steps, extrapolate=True) for sign in (1, -1))
    slopes = p.gradient(x)
    np.testing.assert_allclose(slopes, (ahead - behind) / 2e-6, atol=1e-7 * np.abs(slopes).max())


def test_labelled_coordinates_are_read_by_name():
    p = sparse({"a": (-1, 1), "g": 2.0, "b": (-1, 1)}, [[1, 0], [0, 1]], [1, 10])
    table = pd.DataFrame({"b": [0.1, 0.2], "note": ["x", "y"], "a": [0.5, 0.5]})
    np.testing.assert_allclose(p(table), [1.5, 2.5])
    np.testing.assert_allclose(p({"b": [0.1, 0.2], "a": 0.5}), [1.5, 2.5])
    assert p(table.iloc[1]) == p(pd.DataFrame([[0.5, 2, 0.2]]))[0] == pytest.approx(2.5)
    assert sparse({"a": (-1, 1)}, [[1]], [1])({"a": 0.5}).shape == ()
    assert p(pd.DataFrame([[0.5, 2, 0.2]], columns=["A", "G", "b [m]"])) == pytest.approx([2.5])
    swapped = [["b", "g", "A"], ["B", "G", "A"], ["b [m]", "g [m]", "a (s)"]]
    for x in ({"b": 0.1}, *(pd.DataFrame([[0.1, 2, 0.5]], columns=titles) for titles in swapped)):
        with pytest.raises(ValueError, match="lacks the variable 'a'"):
            p(x)
    with pytest.raises(ValueError, match="do not match"):
        p({"a": [0, 0], "b": [0, 0, 0]})


def test_a_high_degree_is_accurate():
    x = np.linspace(-1, 1, 257)
    p = sparse([(-1, 1)], [[5000]], [1])
    np.testing.assert_allclose(p(x), np.cos(5000 * np.arccos(x)), atol=1e-10)
    assert p.gradient([1.0]).item() == 5000**2


def test_a_point_outside_is_named_but_rounding_is_forgiven():
    p = sparse({"länge": (0.1, 0.3), "g": 2.0, "r": stats.lognorm(1)}, [[3, 1]], [1])
    assert p([0.1 + 0.2, 2, 1]) == p([0.3, 2, 1])
    for x, name in ([0.3001, 2, 1], "länge"), ([0.2, 3, 1], "g"), ([0.2, 2, -1], "r"):
        for function in (p, p.gradient):
            with pytest.raises(ValueError, match=f"'{name}'.*extrapolate=True"):
                function(x)
            assert np.isfinite(function(x, extrapolate=True)).all()
    with pytest.raises(ValueError, match="too far outside"):
        p([1e200, 2, 2], extrapolate=True)


@pytest.mark.parametrize(
    ("entry", "f", "goal"),
    [
        (stats.norm(), lambda x: x, 1e-11),
        (stats.norm(), np.exp, 1e-7),
        (stats.norm(), np.sin, 1e-7),
        (stats.norm(), np.tanh, 1e-6),
        (stats.norm(), np.abs, 1e-5),
        (stats.norm(), lambda x: np.sin(5 * x), 1e-2),
        (stats.lognorm(1), np.log1p, 1e-6),
        (stats.gumbel_r(), np.square, 1e-11),
        (stats.gumbel_r(), lambda x: np.log(10 + x), 1e-6),
        (stats.gumbel_r(), np.sin, 1e-3),
        (stats.t(5), np.arctan, 1e-6),
    ],
)
def test_the_error_in_the_tails_is_small_and_honestly_estimated(entry, f, goal):
    x, weights = rule(entry, np.arange(-10, 10, 0.25))
    deviation = np.sqrt(weights @ (f(x) - weights @ f(x)) ** 2)
    coefficients = series(entry, f, 300)
    kept = np.abs(coefficients) > 1e-11 * deviation
    error = 1e-11 * deviation
    p = sparse([entry], np.flatnonzero(kept)[:, None], coefficients[kept], error=error)
    low, high = p.domain[0]
    missed = np.sqrt(weights @ ((p(x) - f(x)) ** 2 * ((x < low) | (x > high))))
    estimate = p._expansion.tail_error
    assert missed <= 1.5 * estimate + error / 100
    assert estimate <= goal * deviation
    extremes = np.clip([-1e300, 1e300], *entry.support())
    assert np.abs(p(np.r_[x, extremes])).max() <= 3 * np.abs(f(x)).max()


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_truncate_keeps_the_large_terms_and_counts_the_rest(model):
    rng = np.random.default_rng(2)
    p = random_result(MIXES[1], model, rng)
    q = p.truncate(0.1)
    large = np.abs(p.coefficients) >= 0.1
    assert sorted(map(tuple, q.index_set)) == sorted(map(tuple, p.index_set.frequencies[large]))
    x = draw(p, rng, 4000)
    lost = np.sqrt(np.mean((p(x) - q(x)) ** 2))
    assert 0.9 * lost < q.error_estimate < (1.1 if model == "sparse" else 4) * lost
    assert (q.model, q.factors, q.variables, q.is_real) == ("sparse", None, p.variables, True)
    with pytest.raises(ValueError, match="drops every"):
        p.truncate(1e9)


def test_a_product_lists_enough_terms_for_its_error_or_warns(monkeypatch):
    variables = [ml.Periodic(), (0.0, 1.0)] * 3
    factors = [series(v, lambda x: 1 / (3 + np.cos(2 * np.pi * x)), 20)[:, None] for v in variables]
    p = products(variables, factors, error=1e-6)
    x = draw(p, np.random.default_rng(3), 100)
    assert 1e-8 < np.sqrt(np.mean(np.abs(direct_sum(p, x) - p(x)) ** 2)) < 1e-6
    assert [factor.shape for factor in p.factors] == [(41, 1), (21, 1)] * 3
    monkeypatch.setattr(products_module, "MAX_TERMS", 101)
    q = products(variables, factors, error=1e-6)
    with pytest.warns(UserWarning, match="largest 10[01] terms"):
        sizes = np.abs(q.coefficients)
    np.testing.assert_allclose(sizes, np.sort(np.abs(p.coefficients))[::-1][: len(sizes)])
    with pytest.raises(ValueError, match="more than 101 terms"):
        q.truncate(1e-12)
    assert "products of rank 1" in repr(q)
