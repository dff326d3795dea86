"""The estimate includes errors that sit between the nodes: at an end, or around one point."""

import numpy as np
import pytest
from learn_tolerance import ANGLE, GROUPS, SIGNED, UNIT, fresh_points, radius
from scipy import stats

import multilattice as ml
from multilattice._learning.judge.ends import _gaps


def true_error(p, f, variables):
    x, weights = fresh_points(variables, 6000)
    return np.sqrt(weights @ np.abs(p(x) - f(x)) ** 2)


def honesty(f, variables, samples, seed):
    p = ml.learn(f, variables, rtol=0, max_samples=samples, rng=seed)
    return p.error_estimate / true_error(p, f, variables)


def logarithm(x):
    return np.log(x[:, 0]) + x[:, 1:].sum(axis=1)


def test_the_weighted_points_integrate_a_singularity():
    x, weights = fresh_points([stats.beta(0.5, 0.5), UNIT, ANGLE])
    assert weights @ np.log(x[:, 0]) == pytest.approx(-np.log(4), rel=0.03)
    assert weights @ (1 - x[:, 1]) ** -0.7 == pytest.approx(1 / 0.3, rel=0.05)


@pytest.mark.parametrize(
    ("f", "variables"),
    [
        (logarithm, [stats.expon()]),
        (logarithm, [stats.beta(0.5, 0.5)]),
        (logarithm, [stats.weibull_min(0.7)]),
        (logarithm, [stats.beta(0.5, 0.5), UNIT]),
        (lambda x: (3 - x[:, 1]) ** -0.25 * x[:, 0], [SIGNED, (2, 3)]),
        (lambda x: 1e-150j * np.sqrt(x[:, 0]), [stats.beta(0.5, 2)]),
    ],
)
def test_the_estimate_includes_a_singular_end(f, variables):
    assert 0.8 < honesty(f, variables, 400, 400) < 6


@pytest.mark.parametrize(
    ("model", "advice"), [("auto", "budget"), ("sparse", "singular at the low end of 'wait'")]
)
def test_a_logarithm_of_an_exponential_variable_is_not_called_converged(model, advice):
    variables = {"g": 2.0, "wait": stats.expon()}
    with pytest.warns(ml.ConvergenceWarning, match=advice):
        p = ml.learn(
            lambda x: np.log(x[:, 1]), variables, rtol=0.03, max_samples=200, rng=2, model=model
        )
    assert true_error(p, lambda x: np.log(x[:, 1]), [(2, 2), stats.expon()]) > 0.03 * np.pi / 6**0.5


@pytest.mark.filterwarnings("ignore:runs.*pole nearby")
def test_each_output_has_its_own_ends():
    def f(x):
        return np.column_stack([np.log(x[:, 0]), np.exp(x[:, 0]), 0 * x[:, 0]])

    p = ml.learn(f, [stats.beta(0.5, 0.5)], rtol=0, max_samples=300, rng=0)
    assert p.error_estimate[0] > 0.1
    assert p.error_estimate[1:].max() < 1e-13


def test_a_pole_beyond_an_end_is_no_reason_for_doubt():
    ratios = [honesty(lambda x: 1 / x[:, 0], [(1e-3, 1)], 450, seed) for seed in range(5)]
    assert 0.5 < np.median(ratios) < 10


@pytest.mark.parametrize("variables", [[SIGNED], [SIGNED] * 3, [SIGNED, ANGLE]])
def test_the_gaps_are_those_of_the_points(variables):
    learner = ml.Learner(variables, rng=3)
    angles = np.arccos(learner.ask(200)[:, 0])
    sequence = learner._runs.sequence
    gaps = _gaps([sequence.lattice(size) for size in sequence.plan], np.array([0]))
    np.testing.assert_allclose(gaps[0], [np.pi - angles.max(), angles.min()], atol=1e-7)


@pytest.mark.parametrize("dim", [2, 4])
def test_the_estimate_includes_a_cusp_at_the_centre(dim):
    assert 0.4 < np.median([honesty(radius, [SIGNED] * dim, 600, seed) for seed in range(5)]) < 3


@pytest.mark.parametrize("name", ["logarithm at a corner", "root of a normal"])
def test_the_estimate_includes_a_singular_point_anywhere_in_few_variables(name):
    assert 0.6 < np.median([honesty(*GROUPS["points"][name], 400, seed) for seed in range(5)]) < 4
