"""A run that says it has converged is within its tolerance, and any other says why it is not."""

import argparse

import numpy as np
import pytest
from learn_tolerance import ANGLE, GROUPS, run, smooth
from suite_functions import CASES, TURN

import multilattice as ml

PROBLEMS = {name: problem for group in GROUPS.values() for name, problem in group.items()}


@pytest.mark.parametrize("name", PROBLEMS)
def test_converged_can_be_trusted(name):
    options = argparse.Namespace(model="auto", workers=1, max_samples=700)
    outcome = run(PROBLEMS[name], 1e-2, 0, options)
    assert outcome.excess < 2 if outcome.converged else outcome.warned
    assert outcome.samples <= 700


@pytest.mark.parametrize("seed", [366, 367, 369])
def test_a_root_at_an_end_does_not_hide_in_the_gap_there(seed):
    options = argparse.Namespace(model="auto", workers=1, max_samples=600)
    outcome = run(PROBLEMS["root at an end"], 1e-4, seed, options)
    assert not outcome.converged or outcome.excess < 2


def test_noise_ends_a_run_and_is_named(rng):
    def f(x):
        return np.exp(x[:, 0]) * x[:, 1] + 0.06 * rng.standard_normal(len(x))

    with pytest.warns(ml.ConvergenceWarning, match=r"stopped falling.*noise of about 0\.0[5-7]"):
        p = ml.learn(f, [(0, 1)] * 4, rng=0)
    assert not p.converged
    assert p.num_samples < 5000
    assert p.sobol_indices().total[2:].max() < 0.01


def test_a_plateau_before_an_isolated_frequency_is_no_noise():
    def f(x):
        return smooth(x) + 0.05 * np.cos(TURN * x @ [23, -11, 4])

    p = ml.learn(f, [ANGLE] * 3, rtol=1e-5, max_samples=4000, rng=0)
    assert p.converged
    assert abs(p.coefficients[p.index_set.index([23, -11, 4])]) == pytest.approx(0.025, rel=1e-3)


def test_a_tolerance_below_the_rounding_is_met_at_the_rounding():
    p = ml.learn(lambda x: 1e12 + smooth(x), [ANGLE] * 2, rtol=1e-12, rng=0)
    assert p.converged
    assert p.error_estimate < 1e-3


def test_values_over_many_decades_bring_the_advice_to_learn_their_logarithm():
    with pytest.warns(ml.ConvergenceWarning, match="max_samples.*log f"):
        ml.learn(
            lambda x: np.exp(9 * x.prod(axis=1) + 9 * x[:, 0]), [(0, 1)] * 4, max_samples=100, rng=0
        )


@pytest.mark.parametrize("samples", [2, 6, 40])
@pytest.mark.parametrize("seed", range(4))
def test_a_fit_of_few_samples_does_not_boast(samples, seed):
    case = CASES["ishigami"]
    p = ml.learn(case.f, case.variables, rtol=0, max_samples=samples, rng=seed)
    assert p.error_estimate > case.error(p, 500) * 5.1 / 10


def told(change):
    case = CASES["otl_circuit"]
    learner = ml.Learner(case.variables, rng=0)
    learner.tell(change(case.f(learner.ask(400))))
    return learner


def test_values_in_the_wrong_order_bring_a_warning(rng):
    with pytest.warns(UserWarning, match="explains next to nothing"):
        assert told(rng.permutation).approximation.error_estimate > 0.5


@pytest.mark.parametrize("runs", [[3], [217, 380]])
def test_wrong_values_are_named(runs):
    def spoil(values):
        values[runs] = np.floor(values[runs]) - 0.5
        return values

    with pytest.warns(UserWarning, match=rf"runs? {', '.join(map(str, runs))} stands? far outside"):
        assert told(spoil).approximation.num_samples > 380
