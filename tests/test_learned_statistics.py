"""What `learn` returns, end to end: statistics against closed forms, and exact errors."""

import numpy as np
import pytest
from scipy import special, stats

import multilattice as ml


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_a_smooth_product_on_intervals_and_angles(model):
    def f(x):
        return np.exp(0.5 * np.cos(np.radians(x[:, 0])) + x[:, 1]) / x[:, 3]

    p = ml.learn(f, [ml.Periodic(0, 360), (0, 1), 7, (2, 3)], rtol=1e-8, model=model, rng=0)
    means = np.array([special.i0(0.5), np.e - 1, 1, np.log(1.5)])
    ratios = np.array([special.i0(1), (np.e**2 - 1) / 2, 1, 1 / 6]) / means**2
    share = 1 / (ratios.prod() - 1)
    indices = p.sobol_indices()
    np.testing.assert_allclose(
        [p.mean, p.variance], means.prod() ** np.array([1, 2]) / [1, share], rtol=1e-8
    )
    np.testing.assert_allclose(indices.first_order, (ratios - 1) * share, atol=1e-8)
    np.testing.assert_allclose(indices.total, (1 - 1 / ratios) * (1 + share), atol=1e-8)


def test_the_mean_under_five_distributions():
    variables = [
        stats.norm(1, 2),
        stats.lognorm(0.5),
        stats.beta(2, 5),
        stats.triang(0.3),
        stats.gumbel_r(),
    ]

    def f(x):
        return np.exp(0.1 * (x[:, 0] + x[:, 4])) * np.sqrt(x[:, 1]) * (1 + x[:, 2]) * (2 + x[:, 3])

    p = ml.learn(f, variables, rng=0)
    exact = np.exp(0.12 + 0.25**2 / 2) * special.gamma(0.9) * (1 + 2 / 7) * (2 + 1.3 / 3)
    assert p.converged
    assert p.mean == pytest.approx(exact, rel=1e-4)


def test_the_indices_of_the_ishigami_function_from_500_samples():
    def f(x):
        return np.sin(x[:, 0]) * (1 + 0.1 * x[:, 2] ** 4) + 7 * np.sin(x[:, 1]) ** 2

    indices = ml.learn(f, [(-np.pi, np.pi)] * 3, rtol=0, max_samples=500, rng=0).sobol_indices()
    parts = np.array([(1 + np.pi**4 / 50) ** 2 / 2, 49 / 8, np.pi**8 * 8 / 22500])
    first, second, joint = parts / parts.sum()
    np.testing.assert_allclose(indices.first_order, [first, second, 0], atol=1e-4)
    np.testing.assert_allclose(indices.total, [first + joint, second, joint], atol=1e-4)
    assert indices.second_order[0, 2] == pytest.approx(joint, abs=1e-4)


def test_the_exact_error_needs_periodic_variables():
    f = ml.testfunctions.G34(2)
    p = ml.learn(f, [ml.Periodic()] * 2, rtol=0, max_samples=200, rng=0)
    x = np.random.default_rng(0).random((4000, 2))
    measured = np.sqrt(np.mean((p(x) - f(x)) ** 2))
    assert ml.sampling_error(p, f, relative=False) == pytest.approx(measured, rel=0.5)
    q = ml.learn(f, {"a": ml.Periodic(), "b": (0, 1)}, rtol=0, max_samples=50, rng=0)
    with pytest.raises(ValueError, match="'b' is not periodic"):
        ml.sampling_error(q, f)
