"""Error bars of values, means and indices."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import multilattice as ml
from multilattice._results.posterior import Posterior

BOX = [(-1, 1)] * 3
X = np.random.default_rng(1).uniform(-1, 1, (2000, 3))
# The function is a product, so its statistics follow from the moments of its factors.
FACTORS = (np.exp, lambda x: 1 / (2 + x), lambda x: np.sin(3 * x) + 0.5)
GRID = (np.arange(100_000) + 0.5) / 50_000 - 1
MEANS, SQUARES = np.array([(g(GRID).mean(), (g(GRID) ** 2).mean()) for g in FACTORS]).T
VARIANCE = SQUARES.prod() - MEANS.prod() ** 2
FIRST_ORDER = (SQUARES - MEANS**2) * (MEANS.prod() / MEANS) ** 2 / VARIANCE
TOTAL = (SQUARES - MEANS**2) * SQUARES.prod() / SQUARES / VARIANCE


def f(x):
    return np.prod([g(column) for g, column in zip(FACTORS, x.T, strict=True)], axis=0)


def learned(model, seed=0, function=f):
    return ml.learn(function, BOX, rtol=0, max_samples=70, model=model, rng=seed)


@pytest.mark.parametrize("model", ["sparse", "products", "kernel"])
def test_the_bars_cover(model):
    hits, covered = [], []
    for seed in range(4):
        p = learned(model, seed)
        indices = p.sobol_indices()
        covered.append(np.abs(p(X) - f(X)) <= p.error_bar(X))
        assert np.median(p.error_bar(X)) < 0.5 * f(X).std()
        hits += [abs(p.mean - MEANS.prod()) <= p.mean_error]
        hits += list(abs(indices.total - TOTAL) <= indices.total_error)
        hits += list(abs(indices.first_order - FIRST_ORDER) <= indices.first_order_error)
    assert np.mean(covered) > 0.88
    assert np.mean(hits) > 0.8


def test_they_cover_noise_at_their_level(rng):
    x = rng.uniform(-1, 1, (600, 3))
    p = ml.learn_from(x, x[:, 0] ** 2 + 0.1 * rng.normal(size=len(x)), BOX, rng=0)
    misses = np.abs(p(X) - X[:, 0] ** 2 - 0.1 * rng.normal(size=len(X)))
    for level in (0.5, 0.95):
        assert np.mean(misses <= p.error_bar(X, level)) == pytest.approx(level, abs=0.08)


def test_the_posterior_is_that_of_a_dense_solve():
    for member in learned("kernel")._expansion._components.sums:
        table, posterior = member.centres.features.at(X[:50]), Posterior(member, 1)
        runs, (rows, priors) = (
            member.covariances(member.centres.table, 1)[0],
            member.covariances(table, 1),
        )
        assert_allclose(priors, member.around(X[:50]).covariances(table, 1)[0].diagonal())
        solved = np.linalg.solve(runs + posterior.noise * np.eye(len(runs)), rows.T)
        left = priors - np.einsum("ij,ji->i", rows, solved)
        assert_allclose(posterior.explained(table)[1], left, rtol=1e-2, atol=1e-12 * priors.max())


def test_they_have_the_shape_of_the_values_and_survive_storage(tmp_path):
    def several(x):
        return np.column_stack([f(x) * (1 + 1j * x[:, 0]), np.full(len(x), 2), x[:, 1]])

    p = learned("auto", function=several)
    ml.save(tmp_path / "p.npz", p)
    bars = p.error_bar(X[:6].reshape(2, 3, 3))
    assert bars.shape == (2, 3, 3)
    assert (bars[..., 0] > 1e3 * bars[..., 1:].max()).all()
    for copy in (ml.load(tmp_path / "p.npz"), pickle.loads(pickle.dumps(p))):
        assert_allclose(copy.error_bar(X[:6]), bars.reshape(6, 3))
        assert_allclose(copy.mean_error, p.mean_error)


def test_any_result_with_an_estimate_has_them():
    exact = ml.Approximation([[0], [1]], [1, 2])
    assert exact.mean_error is exact.sobol_indices().total_error is None
    with pytest.raises(ValueError, match="needs an error_estimate"):
        exact.error_bar(0.5)
    p = ml.Approximation([[0, 1], [1, 0]], [1, 2], error_estimate=0.1, num_samples=100)
    assert p.error_bar([0.5, 0.5], 0.9) == pytest.approx(0.1 * stats.norm.ppf(0.95))
    assert "0.800 ± 0.011" in str(p.sobol_indices())
    for level in (0, 1, 95, np.nan):
        with pytest.raises(ValueError, match="level"):
            p.error_bar([0.5, 0.5], level)


def test_the_indices_of_a_fit_that_explains_nothing_are_unknown(rng):
    p = learned("auto", function=lambda x: rng.normal(size=len(x)))
    assert (p.sobol_indices().total_error > 0.5).all()


@pytest.mark.parametrize("threshold", [0, 0.01, 0.1, 0.3])
def test_the_bars_of_statistics_take_in_dropped_terms(threshold):
    p = ml.learn(f, BOX, rtol=1e-6, model="sparse", rng=0)
    q = pickle.loads(pickle.dumps(p.truncate(threshold)))
    indices = q.sobol_indices()
    assert abs(q.mean - MEANS.prod()) <= q.mean_error <= 1.1 * q.error_estimate
    assert (abs(indices.total - TOTAL) <= indices.total_error).all()


def test_a_truncated_fit_of_given_frequencies_keeps_its_bars(tmp_path):
    p = ml.approximate(lambda x: np.exp(np.sin(6 * x).sum(axis=1)), ml.hyperbolic_cross(2, 8))
    q = p.truncate(0.1)
    ml.save(tmp_path / "q.npz", q)
    assert p.mean_error < q.mean_error == ml.load(tmp_path / "q.npz").mean_error
    assert pickle.loads(pickle.dumps(q)).mean_error == q.mean_error
