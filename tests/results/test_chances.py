"""Quantiles and probabilities, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import multilattice as ml

pytestmark = pytest.mark.filterwarnings("error")
NORMALS = [stats.norm(1, 2)] * 9


def total(scales=1.0):
    """The sum of NORMALS is normal, with the mean 9 and the deviation 6."""
    p = ml.learn(lambda x: x.sum(axis=1), NORMALS, model="sparse", rtol=1e-10, rng=0)
    return ml.Approximation(
        p.index_set, np.multiply.outer(p.coefficients, scales), variables=NORMALS
    )


@pytest.mark.parametrize("tail", [0.3, 1e-3, 1e-7])
def test_both_tails_of_a_sum_of_normals(tail):
    p, (low, high) = total(), stats.norm(9, 6).ppf([tail, 1 - tail])
    assert_allclose([p.probability(above=high), p.probability(below=low)], tail, rtol=0.02)
    assert 1 - p.probability(below=high) == pytest.approx(tail, rel=0.02)
    assert 1 - p.probability(above=low, below=high) == pytest.approx(2 * tail, rel=0.02)
    assert_allclose(p.quantile([tail, 1 - tail]), [low, high], atol=0.05)


def test_a_rare_event_on_all_sides():
    p = ml.learn(lambda x: (x**2).sum(axis=1), [stats.norm()] * 3, model="sparse", rng=0)
    assert p.probability(above=stats.chi2(3).isf(1e-3)) == pytest.approx(1e-3, rel=0.03)


@pytest.mark.parametrize("model", ["products", "kernel"])
@pytest.mark.filterwarnings("ignore:.*beyond all runs")
def test_every_kind_of_variable(model):
    def f(x):
        return np.cos(x[:, 0]) + x[:, 1] * x[:, 2] + x[:, 3] * (1 + x[:, 4]) + x[:, 5]

    variables = [ml.Periodic(0, 2 * np.pi), (1, 2), stats.lognorm(0.3), stats.binom(4, 0.3)]
    variables += [ml.Categorical(["a", "b"], [0.9, 0.1]), 7]
    p = ml.learn(f, variables, rtol=0, max_samples=150, model=model, rng=0)
    rng, count = np.random.default_rng(0), 10**6
    columns = [rng.uniform(0, 2 * np.pi, count), rng.uniform(1, 2, count)]
    columns += [rng.lognormal(0, 0.3, count), rng.binomial(4, 0.3, count)]
    sample = f(np.column_stack([*columns, rng.random(count) < 0.1, np.full(count, 7)]))
    q = [0.05, 0.5, 0.99]
    assert_allclose(p.quantile(q), np.quantile(sample, q), atol=0.04)
    assert p.probability(above=13.5) == pytest.approx(np.mean(sample > 13.5), rel=0.03)


def test_limits_broadcast_with_the_outputs():
    p = total([1, -2, 0])
    assert_allclose(p.probability(above=[9, -18, -1]), [0.5, 0.5, 1], atol=3e-3)
    assert_allclose(p.probability(below=[[np.inf], [-np.inf]]), [[1] * 3, [0] * 3])
    assert_allclose(p.quantile([[0.5]]), [[[9, -18, 0]]], atol=0.1)
    assert p.probability(above=0)[2] == p.probability(below=0)[2] == 0


@pytest.mark.parametrize("model", ["products", "kernel"])
def test_a_count_that_equals_the_limit_is_on_neither_side(model):
    count, limits = stats.binom(6, 0.4), np.arange(1, 6)
    p = ml.learn(lambda x: x[:, 0], [count, (0, 1)], rtol=0, max_samples=80, model=model, rng=0)
    assert_allclose(p.probability(above=limits), count.sf(limits), rtol=0.01)
    assert_allclose(p.probability(below=limits), count.cdf(limits - 1), rtol=0.01)


def test_a_whole_curve_of_rare_events():
    tails = np.geomspace(1e-2, 1e-4, 24)
    assert_allclose(total().probability(above=stats.norm(9, 6).isf(tails)), tails, rtol=0.03)


def test_a_series_warns_of_events_too_rare_for_its_rule():
    with pytest.warns(UserWarning, match="One output alone gets more"):
        total(np.ones(17)).probability(above=stats.norm(9, 6).isf(1e-3))


def test_a_poor_fit_warns():
    p = ml.learn(lambda x: np.abs(x - 1).max(axis=1), NORMALS, rtol=0, max_samples=40, rng=0)
    with pytest.warns(UserWarning, match="within the fit's error"):
        p.probability(above=7)
    with pytest.warns(UserWarning, match="quantile is not to be trusted"):
        p.quantile(0.999)


def test_a_limit_beyond_the_runs_warns():
    p = ml.learn(lambda x: x.sum(axis=1), NORMALS, rtol=0, max_samples=40, rng=0)
    p.quantile([0.2, 0.8])
    with pytest.warns(UserWarning, match="beyond all runs"):
        assert p.probability(above=39) == pytest.approx(stats.norm.sf(5), rel=0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.quantile(95), "between 0 and 1"),
        (lambda p: p.quantile(np.nan), "finite"),
        (lambda p: p.probability(), "needs a limit"),
        (lambda p: p.probability(above=np.nan), "above must be real"),
        (lambda p: p.probability(above=2, below=1), "between them"),
        (lambda p: p.probability(above=[1, 2, 3]), "do not broadcast"),
        (lambda p: ml.Approximation([[1]], [1]).quantile(0.5), "complex"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(ml.Approximation([[0]], [[1, 2]]))
