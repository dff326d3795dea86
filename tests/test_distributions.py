"""SciPy's distributions: which are accepted, and which count as the same."""

import warnings

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables

needs_new_kind = pytest.mark.skipif(not hasattr(stats, "Normal"), reason="SciPy 1.15 has them")


class Waiting(stats.rv_continuous):
    def __init__(self, mean=1.0, **options):
        super().__init__(**{"a": 0.0, **options})
        self.time = mean

    def _pdf(self, x):
        return np.exp(-x / self.time) / self.time

    def _ppf(self, q):
        return -np.log1p(-q) * self.time

    def _isf(self, q):
        return -np.log(q) * self.time


class WithoutDefault(Waiting):
    def __init__(self, mean):
        super().__init__(mean)


class PowerByDensity(stats.rv_continuous):
    def _pdf(self, x, order):
        return order * x ** (-order - 1)


class PowerByProbability(stats.rv_continuous):
    def _cdf(self, x, order):
        return 1 - x**-order


@pytest.mark.parametrize("kind", [Waiting, WithoutDefault])
def test_a_subclass_keeps_its_state(kind):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        again = dict(as_variables([kind(0.2)]))
        as_variables(again)
    p = ml.learn(lambda x: x[:, 0], again, rtol=0, max_samples=60, rng=0)
    assert (p.mean, p.variance) == pytest.approx((0.2, 0.04), rel=1e-3)


def test_state_that_scipy_has_dropped_is_pointed_out():
    with pytest.warns(UserWarning, match="froze Waiting .* default of mean"):
        as_variables([Waiting(0.2)()])


def new_kind(family, **parameters):
    return stats.make_distribution(family)(**parameters)


# Each has the moments below a given order.
TAILS = [
    lambda order: PowerByDensity(a=1)(order),
    lambda order: PowerByProbability(a=1)(order),
    lambda order: stats.invweibull(order, 1e6, 1e-3),
    *(
        pytest.param(make, marks=needs_new_kind)
        for make in (
            lambda order: stats.truncate(new_kind(stats.t, df=order), ub=1),
            lambda order: 5 - 1e-9 * stats.abs(new_kind(stats.t, df=order)),
            lambda order: new_kind(stats.pareto, b=3 * order) ** 3,
            lambda order: stats.exp(new_kind(stats.gamma, a=1) / order),
            lambda order: stats.Mixture(
                [stats.Normal(), stats.abs(new_kind(stats.t, df=order))], weights=[0.999, 0.001]
            ),
        )
    ),
]


@pytest.mark.parametrize("make", TAILS)
def test_a_tail_without_a_variance_is_refused(make):
    for order in (1.2, 2.0):
        with pytest.raises(ValueError, match="'load'.*variance"):
            as_variables({"load": make(order)})


@pytest.mark.parametrize("make", TAILS[2:7])
def test_a_slightly_lighter_tail_is_accepted(make):
    assert as_variables({"load": make(2.2)}).names == ("load",)


@pytest.mark.parametrize("width", [3, 15])
def test_a_wide_log_normal_distribution_has_a_variance(width):
    assert as_variables([stats.lognorm(width)]).dim == 1


def calls_with(load, folder):
    calls = []
    options = {"rtol": 0, "max_samples": 40, "rng": 0, "recheck": 0, "checkpoint": folder}
    ml.learn(lambda x: calls.append(len(x)) or np.tanh(x[:, 0]), {"load": load}, **options)
    return sum(calls)


def histogram(stretch):
    return stats.rv_histogram(([1, 0, 3, 2], np.arange(1, 6) * stretch), density=False)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (lambda: stats.expon(scale=2), Waiting),
        (lambda: stats.gamma(1, scale=2), lambda s: stats.expon(scale=s)),
        (lambda: stats.lognorm(2), stats.lognorm),
        (lambda: histogram(2), histogram),
        pytest.param(
            lambda: stats.truncnorm(-1, 2),
            lambda end: stats.truncate(stats.Normal(), -1, end),
            marks=needs_new_kind,
        ),
    ],
)
def test_a_checkpoint_knows_a_distribution_by_its_quantiles(first, second, tmp_path):
    assert calls_with(first(), tmp_path) > 0
    for parameter in (2.0, np.nextafter(2, 3), np.nextafter(2, 1)):
        with np.printoptions(precision=2):
            assert calls_with(second(parameter), tmp_path) == 0
    with pytest.raises(ValueError, match="other variables"):
        calls_with(second(2 + 1e-8), tmp_path)


def test_distributions_with_the_same_nodes_can_differ():
    assert as_variables([stats.beta(2, 3)]) != as_variables([stats.beta(2, 3 + 1e-7)])
    assert as_variables([stats.beta(1, 1)]) == as_variables([stats.uniform()]) != {"x0": (0, 1)}
