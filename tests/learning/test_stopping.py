"""A run that says it has converged is within its tolerance, and any other says why it is not."""

import argparse
import contextlib

import numpy as np
import pytest
from learn_tolerance import ANGLE, GROUPS, radius, run, smooth
from scipy import stats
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
            lambda x: np.exp(9 * x.prod(axis=1) + 9 * x[:, 0]),
            [(0, 1)] * 4,
            max_samples=100,
            rng=0,
            model="sparse",
        )


@pytest.mark.parametrize("samples", [2, 6, 40])
@pytest.mark.parametrize("seed", range(4))
def test_a_fit_of_few_samples_does_not_boast(samples, seed):
    case = CASES["ishigami"]
    p = ml.learn(case.f, case.variables, rtol=0, max_samples=samples, rng=seed)
    assert p.error_estimate > case.error(p, 500) * 5.1 / 10


@pytest.mark.filterwarnings("ignore::multilattice.ConvergenceWarning")
@pytest.mark.parametrize("way", ["budget", "tolerance", "ask", "steps"])
def test_the_estimate_sees_the_middle_of_distributions_where_nodes_are_few(way, rng):
    learner = ml.Learner([stats.norm()] * 3, model="sparse", rng=1)
    if way in ("budget", "tolerance"):
        learner.run(radius, rtol=0 if way == "budget" else 1e-6, max_samples=400)
    while learner.num_samples < 380:
        learner.tell(radius(learner.ask(400 if way == "ask" else None)))
    p, x = learner.approximation, rng.standard_normal((2000, 3))
    assert 1 / 3 < p.error_estimate / np.sqrt(np.mean((p(x) - radius(x)) ** 2)) < 4
    assert way == "steps" or p.num_samples <= 400


def test_a_run_that_is_resumed_at_any_step_ends_as_an_unbroken_one():
    def run(learner, interrupts):
        def f(x):
            if interrupts and learner.num_samples not in stops:
                stops.add(learner.num_samples)
                raise KeyboardInterrupt
            return np.hypot(x[:, 0] - x[:, 1], x[:, 2]) + x[:, 0]

        while True:
            with contextlib.suppress(KeyboardInterrupt):
                return learner.run(f, rtol=1e-2, max_samples=600)

    stops, variables = set(), [(0, 1), (0, 1), (0, 0.1)]
    whole, broken = (run(ml.Learner(variables, model="sparse", rng=2), flag) for flag in (0, 1))
    assert len(stops) > 4
    assert (broken.num_samples, broken.mean) == (whole.num_samples, whole.mean)


def test_a_variable_that_is_not_periodic_is_named():
    def f(x):
        return np.abs(np.sin(x[:, 0] - 1)) + np.exp(x[:, 2]) * x[:, 1]

    variables = {"angle": ml.Periodic(0, TURN), "g": 2.0, "time": ml.Periodic()}
    with pytest.warns(ml.ConvergenceWarning, match="period of 'time' ends.*give an interval"):
        ml.learn(f, variables, max_samples=400, rng=0)
    with pytest.warns(ml.ConvergenceWarning, match="Raise max_samples"):
        ml.learn(f, variables | {"time": (0, 1)}, max_samples=400, model="sparse", rng=0)


@pytest.mark.filterwarnings("ignore::multilattice.ConvergenceWarning")
@pytest.mark.parametrize("rtol", [0, 1e-12])
def test_only_a_run_with_a_tolerance_is_called_not_converged(rtol, tmp_path):
    ml.save(tmp_path / "p.npz", ml.learn(radius, [(-1, 1)] * 2, rtol=rtol, max_samples=40, rng=0))
    p = ml.load(tmp_path / "p.npz")
    assert p.converged is False
    assert ("converged" in repr(p)) == (rtol > 0)


def test_the_forecast_gain_of_held_runs_confirms_no_tolerance(monkeypatch):
    def f(x):
        return np.sin(5 * x[:, 0]) + 1e-3 * np.log1p(-x[:, 0])

    estimates = []
    for gain in (0, 5):
        monkeypatch.setattr("multilattice._learning.judge.tuning.GAIN", gain)
        learner = ml.Learner([(0, 1)], model="sparse", rng=0)
        learner.tell(f(learner.ask(130)))
        learner._runs.sequence.add_probes(40)
        learner.tell(f(learner.ask(40)))
        estimates.append(learner.approximation.error_estimate)
    assert estimates[0] == estimates[1]
