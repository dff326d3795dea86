"""`learn` and `Learner.run`: budgets, resuming, executors and interruptions."""

import _thread
import json
import pickle
import shutil
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from functions import BOX, Recorded, bump
from numpy.testing import assert_array_equal
from shell import run

import multilattice as ml

X = np.random.default_rng(0).uniform([0, -2, 1], [1, 3, 2], (200, 3))
SEEDED = {"model": "sparse", "rng": 0}
SPENDING = {"rtol": 0, "max_samples": 150}


def learn(f=bump, **options):
    return ml.learn(f, BOX, **{"rtol": 1e-3, **SEEDED, **options})


@pytest.fixture(scope="module")
def plain():
    return learn()


def test_the_tolerance_is_met(plain):
    assert plain.converged
    assert np.sqrt(np.mean((plain(X) - bump(X)) ** 2)) < 2e-3 * bump(X).std()
    assert plain.history.num_samples[-1] == plain.num_samples


@pytest.mark.parametrize("options", [{"workers": 1}, {"workers": 3}, {"vectorized": False}])
@pytest.mark.parametrize("threads", [False, True])
def test_how_the_work_is_shared_changes_no_bit(plain, options, threads):
    with ThreadPoolExecutor(3) as pool:
        p = learn(executor=pool if threads else None, **options)
    assert_array_equal(p(X), plain(X))
    assert p.error_estimate == plain.error_estimate


def test_a_large_study_is_as_good_as_it_says_on_any_team():
    f, variables = ml.testfunctions.G34(4), [ml.Periodic()] * 4
    p, q = (
        ml.learn(f, variables, rtol=0, max_samples=160_000, model="sparse", rng=1, workers=workers)
        for workers in (1, 24)
    )
    assert_array_equal(p.coefficients, q.coefficients)
    error = ml.sampling_error(p, f)
    assert error < 6e-7
    assert 0.9 < p.error_estimate / error < 1.5  # It is of the fit before its last rounds.


def test_failed_runs_are_left_out_of_a_large_lattice():
    def f(x):
        return np.exp(x[:, 0] * x[:, 1])

    learner = ml.Learner([(-1, 1)] * 2, model="sparse", rng=0)
    values = f(learner.ask(70_000))
    values[-30_000::997] = np.nan
    learner.tell(values)
    x = np.random.default_rng(0).uniform(-1, 1, (100, 2))
    assert np.abs(learner.approximation(x) - f(x)).max() < 1e-13
    assert learner.approximation.error_estimate < 1e-13


@pytest.mark.parametrize("budget", [1, 2, 7, 31, 100, 257])
def test_the_budget_is_never_passed_and_running_out_warns(budget):
    f = Recorded()
    with pytest.warns(ml.ConvergenceWarning, match="max_samples") as caught:
        p = learn(f, rtol=1e-13, max_samples=budget)
    assert [warning.filename for warning in caught] == [__file__]
    assert 0.8 * budget - 2 <= len(f.points) == p.num_samples <= budget
    assert not p.converged


@pytest.mark.filterwarnings("error")
def test_no_tolerance_spends_the_budget_without_a_warning():
    assert 190 <= learn(rtol=0, max_samples=200).num_samples <= 200


def test_a_run_stops_at_its_budget_inside_what_was_asked():
    learner, f = ml.Learner(BOX, **SEEDED), Recorded()
    asked = learner.ask(300)
    learner.run(f, rtol=0, max_samples=100)
    assert_array_equal(f.points, asked[:100])
    assert_array_equal(learner.ask(), asked[100:])


@pytest.mark.parametrize("keeper", ["learner", "pickle", "file", "checkpoint"])
def test_a_tighter_tolerance_calls_f_at_no_point_twice(keeper, tmp_path):
    f, learner, results = Recorded(), ml.Learner(BOX, **SEEDED), []
    for rtol in (1e-2, 1e-4, 1e-4, 1e-1):
        if keeper == "checkpoint":
            results.append(learn(f, rtol=rtol, checkpoint=tmp_path, recheck=0, rng=len(results)))
            continue
        results.append(learner.run(f, rtol=rtol))
        if keeper == "pickle":
            learner = pickle.loads(pickle.dumps(learner))
        elif keeper == "file":
            ml.save(tmp_path / "learner.npz", learner)
            learner = ml.load(tmp_path / "learner.npz")
        assert learner.approximation.converged
        assert_array_equal(learner.approximation(X), results[-1](X))
    counts = [p.num_samples for p in results]
    assert counts[0] < counts[1] == counts[2] == counts[3] == len(f.points)
    assert f.repeats == 0


def test_a_larger_budget_resumes_for_eight_calls_that_are_no_samples(tmp_path):
    f = Recorded()
    for budget in (100, 250):
        p = learn(f, rtol=0, max_samples=budget, checkpoint=tmp_path)
    assert f.repeats == 8
    assert 230 < len(f.points) - 8 == p.num_samples <= 250


@pytest.mark.parametrize(
    ("rerun", "message"),
    [
        (lambda **o: ml.learn(bump, {**BOX, "c": (1, 2 + 1e-13)}, **o), "other variables"),
        (lambda **o: ml.learn(bump, dict(reversed(BOX.items())), **o), "other variables"),
        (lambda **o: learn(lambda x: bump(x) + (x[:, 1] > 2), **o), "another function"),
        (lambda **o: ml.approximate(bump, ml.l1_ball(3, 1), **o), "not made by approximate"),
    ],
)
def test_another_problem_is_refused_and_nothing_is_touched(rerun, message, tmp_path):
    learn(checkpoint=tmp_path, rtol=0, max_samples=60)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    with pytest.raises(ValueError, match=message):
        rerun(checkpoint=tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize("damage", [{"seed": -1}, {"plan": [4]}, {"plan": "x"}, {"seed": None}])
def test_a_damaged_manifest_is_refused(damage, tmp_path):
    learn(checkpoint=tmp_path, rtol=0, max_samples=30)
    path = tmp_path / "multilattice.json"
    path.write_bytes(json.dumps(json.loads(path.read_bytes()) | damage).encode())
    with pytest.raises(ValueError, match="damaged"):
        learn(checkpoint=tmp_path)


@pytest.mark.filterwarnings("error")
def test_a_stored_checkpoint_of_version_1_resumes(tmp_path):
    # Written by learn(bump, BOX, rtol=0, max_samples=60, rng=0, checkpoint=...).
    folder = shutil.copytree(Path(__file__).parent / "checkpoint_v1", tmp_path / "checkpoint")
    f = Recorded()
    assert learn(f, rtol=0, max_samples=50, checkpoint=folder, rng=1).num_samples > 50
    assert len(f.points) == 8


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_interrupted_learner_goes_on_as_if_nothing_had_happened(error, vectorized):
    learner, f, limits = ml.Learner(BOX, **SEEDED), Recorded(), [50, 23, 9]

    def interrupted(x):
        if limits and len(f.points) >= limits[-1]:
            limits.pop()
            raise error
        return f(x)

    while limits:
        with pytest.raises(error):
            learner.run(interrupted, **SPENDING, vectorized=vectorized)
        assert learner.num_samples == len(f.points)
    assert_array_equal(learner.run(f, **SPENDING)(X), learn(**SPENDING)(X))
    assert f.repeats == 0


def test_without_a_checkpoint_the_exception_has_the_samples():
    def interrupted(x):
        if len(f.points) == 25:
            raise KeyboardInterrupt
        return f(x)

    f = Recorded()
    with pytest.raises(KeyboardInterrupt) as caught:
        learn(interrupted, vectorized=False)
    assert caught.value.learner.run(f, **SPENDING).num_samples == len(f.points) > 25


def test_ctrl_c_keeps_what_a_stuck_thread_has_finished():
    learner, f, release = ml.Learner(BOX, **SEEDED), Recorded(), threading.Event()

    def gets_stuck(x):
        if len(f.points) == 40:
            _thread.interrupt_main()
            release.wait(60)
        return f(x)

    with ThreadPoolExecutor(1) as pool:
        with pytest.raises(KeyboardInterrupt):
            learner.run(gets_stuck, vectorized=False, executor=pool)
        assert learner.num_samples == len(f.points) == 40
        release.set()
    assert len(f.points) == 41


def test_the_finite_values_beside_a_nan_are_kept():
    learner = ml.Learner(BOX, **SEEDED)
    f = Recorded(lambda x: np.where((len(f.points) > 30) & (x[:, 0] > 0.7), np.nan, 1.0))
    with pytest.raises(ValueError, match="returned nan.*must be finite"):
        learner.run(f)
    assert 30 < len(f.points) - len(learner.ask()) == learner.num_samples


@pytest.mark.parametrize(
    ("options", "error"),
    [
        ({"f": 3}, TypeError),
        ({"rtol": -1}, ValueError),
        ({"rtol": np.nan}, ValueError),
        ({"atol": "1e-3"}, TypeError),
        ({"max_samples": 0}, ValueError),
        ({"max_samples": 10.5}, ValueError),
        ({"on_failure": "ignore"}, ValueError),
        ({"model": "dense"}, ValueError),
        ({"rng": "seed"}, TypeError),
        ({"workers": 0}, ValueError),
        ({"executor": 4}, TypeError),
        ({"recheck": -1}, ValueError),
        ({"variables": [(1, 0)]}, ValueError),
    ],
)
def test_a_bad_argument_is_named_before_anything_happens(options, error, tmp_path):
    f = Recorded()
    with pytest.raises(error, match=next(iter(options))):
        ml.learn(**{"f": f, "variables": BOX, **options}, checkpoint=tmp_path / "new")
    assert not f.points
    assert not (tmp_path / "new").exists()


def test_progress_shows_the_samples_and_the_error(capsys):
    learn()
    assert capsys.readouterr() == ("", "")
    with warnings.catch_warnings(action="error"):
        learn(progress=True, **SPENDING)
    shown = capsys.readouterr().err
    assert "samples" in shown
    assert len({part[:7] for part in shown.split("error ")[1:]}) > 2


def test_a_checkpoint_works_without_fcntl_and_fork(tmp_path):
    code = """
import os, sys
import numpy, scipy.special, concurrent.futures.thread, logging, random
sys.modules["fcntl"] = None
for name in ("fork", "register_at_fork"):
    vars(os).pop(name, None)
import multilattice as ml, functions
f = functions.Recorded()
for budget in (40, 80):
    ml.learn(f, functions.BOX, rtol=0, max_samples=budget, checkpoint="run", recheck=0)
assert len(f.points) > 70 and not f.repeats
"""
    run([sys.executable, "-W", "error::UserWarning", "-c", code], tmp_path)
