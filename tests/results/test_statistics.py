"""Means, variances and Sobol indices against quadrature and closed forms."""

import itertools

import numpy as np
import pytest
from expansions_oracle import anova, products, random_factors, random_terms, series, sparse
from numpy.polynomial import chebyshev, legendre
from scipy import special, stats

import multilattice as ml

PLAIN = [(-1.0, 3.0), (0.0, 1e-3), ml.Periodic(0, 360), ml.Periodic(), 2.5]
RANDOM = [
    stats.norm(3, 2),
    stats.lognorm(0.7),
    stats.beta(0.5, 0.7),
    stats.triang(0.3),
    stats.gumbel_r(),
    stats.loguniform(1e-4, 1),
    stats.t(5),
    stats.gamma(3),
]


@pytest.mark.parametrize("model", ["sparse", "products"])
@pytest.mark.parametrize("seed", range(10))
def test_statistics_agree_with_quadrature_of_the_approximation(seed, model):
    rng = np.random.default_rng(seed)
    variables = [RANDOM[seed % 8], *(PLAIN[i] for i in rng.choice(4, 2)), *PLAIN[4 : 4 + seed % 2]]
    if seed % 4 == 2:
        variables[:2] = RANDOM[seed % 7], RANDOM[seed % 3]
        del variables[2:]
    variables = [variables[i] for i in rng.permutation(len(variables))]
    kind = {"outputs": (2,) if seed % 3 == 0 else (), "is_real": seed % 5 != 1}
    if model == "sparse":
        p = sparse(variables, *random_terms(variables, rng, **kind), kind["is_real"])
    else:
        p = products(variables, random_factors(variables, rng, **kind), kind["is_real"])
    mean, closed = anova(p)
    every = tuple(range(p.dim))
    variance = closed[every]
    close = {"rtol": 1e-8, "atol": 1e-9}
    np.testing.assert_allclose(p.mean, mean, **close)
    np.testing.assert_allclose(p.variance, variance, **close)
    indices = p.sobol_indices()
    for group in list(closed)[1:]:
        others = tuple(axis for axis in every if axis not in group)
        expected = closed[group] / variance, 1 - closed[others] / variance
        np.testing.assert_allclose(indices.of(*group), expected, **close)
        if len(group) == 1:
            found = indices.first_order[group], indices.total[group]
            np.testing.assert_allclose(found, expected, **close)
    for i, j in itertools.permutations(every, 2):
        pair = closed[min(i, j), max(i, j)] - closed[(i,)] - closed[(j,)]
        np.testing.assert_allclose(indices.second_order[i, j], pair / variance, **close)


def test_stray_high_degrees_in_many_variables_agree_with_the_sum_over_pairs():
    rng = np.random.default_rng(0)
    rows = rng.choice([1, 2, 2, 3, 4, 6, 40, 300], (400, 12)) * (rng.random((400, 12)) < 0.4)
    rows = np.unique(rows, axis=0)
    values = rng.normal(size=len(rows))
    nodes, weights = legendre.leggauss(301)
    basis = chebyshev.chebvander(nodes, 300)
    means, gram = weights @ basis / 2, basis.T * weights @ basis / 2
    square = values @ np.prod([gram[np.ix_(k, k)] for k in rows.T], axis=0) @ values
    mean = values @ means[rows].prod(axis=1)
    p = sparse([(0, 1)] * 12, rows, values)
    np.testing.assert_allclose([p.mean, p.variance], [mean, square - mean**2], rtol=1e-10)


def test_high_degrees_under_a_narrow_distribution():
    """The Gram matrix is singular far beyond rounding."""
    narrow = stats.beta(8, 8)
    rows = np.array([[0, 1], [1, 0], [399, 2], [400, 0], [401, 350], [30, 30]])
    p = sparse([narrow, narrow], rows, np.ones(len(rows)))
    assert p.variables.box.tolist() == [[0, 1], [0, 1]]
    nodes, weights = special.roots_jacobi(402, 7, 7)
    weights = np.outer(weights, weights) / weights.sum() ** 2
    basis = chebyshev.chebvander(nodes, 401)
    values = basis[:, rows[:, 0]] @ basis[:, rows[:, 1]].T
    mean = (weights * values).sum()
    assert p.mean == pytest.approx(mean, abs=1e-12)
    assert p.variance == pytest.approx((weights * (values - mean) ** 2).sum(), rel=1e-10)


def test_a_logarithm_over_forty_decades():
    entry = stats.loguniform(1e-40, 1)
    p = sparse([entry], [[0], [1]], series(entry, np.log10, 1))
    np.testing.assert_allclose([p.mean, p.variance], [-20, 40**2 / 12], rtol=1e-9)


@pytest.mark.parametrize(("scale", "swing"), [(1, 1), (1e2, 1e150), (1e-2, 1e-150), (1e6, 1)])
def test_a_product_of_sixty_factors_has_its_closed_forms(scale, swing):
    rates = 1 / np.arange(1, 61)
    entries = [(0, 1), ml.Periodic(0, 2 * np.pi)] * 30
    factors, means, squares = [], [], []
    for place, (entry, a) in enumerate(zip(entries, rates, strict=True)):
        inner = np.cos if place % 2 else np.positive
        own = series(entry, lambda x, a=a, inner=inner: np.exp(a * inner(x)), 14)
        factors.append(own[:, None] * scale * (swing if place < 30 else 1 / swing) / 20)
        moment = special.i0 if place % 2 else special.exprel
        means.append(moment(a))
        squares.append(moment(2 * a))
    ratios = np.array(squares) / np.square(means)
    p = products(entries, factors)
    indices = p.sobol_indices()
    variance = ratios.prod() - 1
    size = (scale / 20) ** 60
    assert p.mean == pytest.approx(np.prod(means) * size, rel=1e-10, abs=0)
    assert p(np.zeros(60)) == pytest.approx(np.exp(rates[1::2].sum()) * size, rel=1e-10, abs=0)
    np.testing.assert_allclose(indices.first_order, (ratios - 1) / variance, rtol=1e-9)
    np.testing.assert_allclose(
        indices.total, (1 - 1 / ratios) * ratios.prod() / variance, rtol=1e-9
    )
    assert indices.second_order[3, 50] == pytest.approx(
        (ratios[3] - 1) * (ratios[50] - 1) / variance
    )


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_a_large_offset_and_any_scale_cancel_nothing(scale):
    variables = [(-1, 1), stats.norm()]
    one = sparse(variables, [[0, 0], [1, 0], [0, 1]], scale * np.array([1e12, 3**0.5, 9]))
    factors = [scale * np.array([[1e12, 0, 1], [0, 3**0.5, 0]]), [[1, 1, 0], [0, 0, 9]]]
    for p in (one, products(variables, factors)):
        np.testing.assert_allclose(p.sobol_indices().total, [0.2, 0.8], rtol=1e-6)
        np.testing.assert_allclose(p._expansion.deviation, scale * 5**0.5, rtol=1e-6)


@pytest.mark.parametrize("degree", [0, 127, 128, 129, 300])
def test_short_and_long_complex_factors_agree_with_quadrature(degree, rng):
    factor = rng.normal(size=(degree + 1, 3, 2)) @ [1, 1j]
    nodes, weights = legendre.leggauss(degree + 1)
    values = chebyshev.chebval(nodes, factor.sum(axis=1))
    mean = weights @ values / 2
    expected = mean, weights @ np.abs(values - mean) ** 2 / 2
    rows = np.arange(degree + 1)[:, None]
    for p in products([(0, 1)], [factor], False), sparse([(0, 1)], rows, factor.sum(axis=1), False):
        np.testing.assert_allclose([p.mean, p.variance], expected, rtol=1e-10, atol=1e-20)
