"""The search for frequencies, against known polynomials and the functions themselves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.polynomial.chebyshev import chebval
from suite import stored_errors
from suite_functions import CASES, TURN, field, g34

import multilattice as ml

ANGLE = ml.Periodic()


def spend(f, variables, samples, rng=0, **options):
    return ml.learn(f, variables, rtol=0, max_samples=samples, model="sparse", rng=rng, **options)


def error_of(p, f, low=0):
    x = np.random.default_rng(1).uniform(low, 1, (3000, p.dim))
    return np.sqrt(np.mean(np.abs(p(x) - f(x)) ** 2, axis=0))


@settings(max_examples=25)
@given(st.lists(st.booleans(), min_size=1, max_size=4), st.booleans(), st.integers(0, 2**32))
def test_a_polynomial_in_any_mix_of_variables_comes_back(periodic, is_complex, seed):
    rng = np.random.default_rng(seed)
    degrees = np.unique(rng.integers(np.where(periodic, -2, 0), 3, (6, len(periodic))), axis=0)
    coefficients = rng.uniform(1, 2, len(degrees)) * np.exp(1j * rng.uniform(0, TURN, len(degrees)))

    def f(x):
        total = 0
        for row, coefficient in zip(degrees, coefficients, strict=True):
            factors = [
                np.exp(1j * TURN * k * column) if is_angle else chebval(column, np.eye(3)[k])
                for k, column, is_angle in zip(row, x.T, periodic, strict=True)
            ]
            total = total + coefficient * np.prod(factors, axis=0)
        return total if is_complex else total.real

    p = spend(f, [ANGLE if is_angle else (-1, 1) for is_angle in periodic], 500)
    assert error_of(p, f, -1) < 1e-12
    if is_complex:
        found = p.coefficients[[p.index_set.index(row) for row in degrees]]
        np.testing.assert_allclose(found, coefficients, atol=1e-12)


@pytest.mark.parametrize("name", CASES)
def test_the_error_is_near_the_prototypes_and_near_its_estimate(name):
    case = CASES[name]
    p = spend(case.f, case.variables, 1000)
    error = case.error(p, 2000)
    assert error < 3 * stored_errors()[name, 1000]["prototype"]
    size = 1 / case.error(lambda x: case.f(x) + 1, 2000)
    assert 0.4 * error < p.error_estimate / size < max(6 * error, 1e-14)


@pytest.mark.parametrize("variables", [[ANGLE], [(0, 1)], [(0, 1)] * 3, [ANGLE] * 2])
def test_few_variables_leave_no_gap_unseen(variables):
    def f(x):
        return (
            g34(x)
            if variables[0] is ANGLE
            else np.cos(1 + 9 * x @ (1 / np.arange(1, 1 + len(x.T))))
        )

    p = spend(f, variables, 30 if variables == [(0, 1)] else 700)
    assert error_of(p, f) < 3 * p.error_estimate


def relative_errors(f, variables, samples):
    """Return the errors of five seeds, over the deviation of f."""
    deviation = f(np.random.default_rng(1).random((3000, len(variables)))).std()
    return np.array([error_of(spend(f, variables, samples, s), f) for s in range(5)]) / deviation


def friedman(x):
    a, b, c, d, e = x.T[:5]
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


def two_pairs(x):
    return np.cos(2 * x[:, 0] + 3 * x[:, 4]) + x[:, 2] * x[:, 3]


@pytest.mark.parametrize("f", [friedman, two_pairs])
def test_a_smooth_function_of_few_among_many_variables_is_fitted_to_rounding(f):
    assert relative_errors(f, [(0, 1)] * 10, 450).max() < 1e-13


def neighbouring_pairs(x):
    t, following = TURN * x[:, :-1], TURN * x[:, 1:]
    pairs = 1 / (2.4 + np.cos(t + following) + 0.6 * np.cos(t))
    return np.sin(3 * TURN * x).sum(axis=1) + pairs.sum(axis=1)


def reach_of_an_arm(x):
    return np.abs(3 + np.exp(1j * TURN * x.cumsum(axis=1)) @ [1, 0.6, 0.4, 0.2, 0.1])


@pytest.mark.parametrize(
    ("f", "dim", "bound"), [(neighbouring_pairs, 7, 0.035), (reach_of_an_arm, 5, 0.02)]
)
def test_terms_in_sums_of_angles_are_found_early(f, dim, bound):
    assert np.median(relative_errors(f, [ANGLE] * dim, 300)) < bound


def test_a_hundred_variables_of_falling_weight():
    def f(x):
        return 1 / (2 + np.sin(TURN * x) @ np.arange(1.0, 101) ** -3)

    p = spend(f, [ANGLE] * 100, 1500)
    assert error_of(p, f) < 5e-4


@pytest.mark.parametrize("outputs", [3, 9])
@pytest.mark.parametrize("entry", [ANGLE, (0, 1)])
def test_outputs_of_any_scale_each_reach_the_tolerance(outputs, entry):
    scales = 10.0 ** np.linspace(-150, 150, outputs)

    def shapes(x):
        waves = [np.exp(np.sin(TURN * x[:, i % 2] + i) / 3) for i in range(outputs - 1)]
        return np.column_stack([*waves, np.full(len(x), 0.7)])

    p = ml.learn(lambda x: shapes(x) * scales, [entry] * 2, rtol=1e-5, model="sparse", rng=0)
    x = np.random.default_rng(0).random((1000, 2))
    assert p.converged
    assert np.abs(p(x) / scales - shapes(x)).std(axis=0).max() < 1.5e-5 * 0.3


def test_a_constant_added_to_f_changes_nothing():
    plain, moved = (spend(lambda x, c=c: c + field(x), [(-1, 1)] * 4, 400) for c in (0, 64))
    assert moved.error_estimate == pytest.approx(plain.error_estimate, rel=0.2)
    assert moved.variance == pytest.approx(plain.variance, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("entry", "samples"), [(ANGLE, 30_000), ((0, 1), 6000)])
def test_workers_change_no_bit_of_a_large_fit(entry, samples):
    one, three = (spend(g34, [entry] * 4, samples, workers=count) for count in (1, 3))
    assert one.index_set == three.index_set
    assert np.array_equal(one.coefficients, three.coefficients)


def test_pure_noise_gets_few_terms(rng):
    p = spend(lambda x: rng.standard_normal(len(x)), [(0, 1)] * 12, 2000)
    assert len(p.index_set) < 200
    assert 0.8 < p.error_estimate < 1.4


def test_failed_runs_cost_little(rng):
    case = CASES["borehole"]

    def flaky(x):
        return np.where(rng.random(len(x)) < 0.1, np.nan, case.f(x))

    def broken_in_a_corner(x):
        return np.where((x[:, 0] > 0.14) & (x[:, 1] < 5000), np.nan, case.f(x))

    clean = case.error(spend(case.f, case.variables, 600), 2000)
    for f in (flaky, broken_in_a_corner):
        with pytest.warns(UserWarning, match="failed"):
            p = spend(f, case.variables, 600, on_failure="skip")
        x = rng.uniform(*np.transpose(case.box), (2000, 8))
        x = x[np.isfinite(broken_in_a_corner(x))]
        assert np.linalg.norm(p(x) - case.f(x)) < 2.5 * clean * np.linalg.norm(case.f(x))
