"""The table of runs: what a Learner shows of it, gaps in single outputs, any points and threads."""

import pickle
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from functions import BOX, bump
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import multilattice as ml
from multilattice._learning.points import matching

X = np.random.default_rng(0).uniform([0, -2, 1], [1, 3, 2], (50, 3))


def test_a_learner_shows_its_runs():
    learner = ml.Learner(BOX, rng=0)
    assert (learner.points.shape, learner.values.shape) == ((0, 3), (0,))
    x = learner.ask(40)
    learner.tell([1.0, np.inf, 3.0], runs=[0, 2, 5])
    assert_array_equal(learner.points, x)
    assert_array_equal(learner.values[:6], [1, np.nan, np.nan, np.nan, np.nan, 3])
    assert (learner.failed.tolist(), learner.missing[:3].tolist()) == ([2], [1, 3, 4])
    learner.values[0] = learner.points[0] = 7
    assert (learner.values[0], learner.points[0].tolist()) == (1, x[0].tolist())


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"runs": [400]}, ValueError, "run 400 was never asked"),
        ({"runs": [-1]}, ValueError, "run -1 was never asked"),
        ({"runs": [0.5]}, (TypeError, ValueError), "runs"),
        ({"runs": [0, 1]}, ValueError, r"shape \(2,\)"),
        ({"runs": [0], "points": X[:1]}, TypeError, "not both"),
    ],
)
def test_wrong_run_numbers_are_refused(options, error, message):
    learner = ml.Learner(BOX, rng=0)
    learner.ask(40)
    with pytest.raises(error, match=message):
        learner.tell([1.0], **options)
    assert learner.num_samples == 0


def test_the_model_and_the_names_can_be_set():
    learner = ml.Learner(BOX, model="sparse", rng=0)
    assert learner.run(bump, rtol=1e-2).converged
    learner.model, learner.output_names = "products", ["height"]
    p = pickle.loads(pickle.dumps(learner)).approximation
    assert (p.model, p.converged, p.output_names) == ("products", False, ("height",))
    with pytest.raises(ValueError, match="model must be"):
        learner.model = "dense"
    with pytest.raises(ValueError, match="output_names must be 1 string"):
        learner.output_names = ["a", "b"]
    assert_array_equal(learner.approximation(X), p(X))


def test_a_gap_in_one_output_costs_the_other_nothing(tmp_path):
    whole, learner = ml.Learner(BOX, rng=0), ml.Learner(BOX, rng=0)
    x = learner.ask(200)
    whole.tell(bump(whole.ask(200)))
    values = np.column_stack([bump(x), x[:, 0] * x[:, 2]])
    has_gap = np.arange(len(x)) % 4 > 0
    learner.tell(np.where(np.outer(has_gap, [False, True]), np.nan, values))
    ml.save(tmp_path / "study.npz", learner)
    learner = ml.load(tmp_path / "study.npz")
    assert_array_equal(learner.failed, np.flatnonzero(has_gap))
    p = learner.approximation
    assert_allclose(p(X)[:, 0], whole.approximation(X), rtol=1e-13)
    assert_allclose(p(X)[:, 1], X[:, 0] * X[:, 2], atol=1e-10)
    values[has_gap, 0] += 1e-9  # A failed run may come back a little different.
    learner.tell(values)
    assert_array_equal(learner.values, values)
    assert not len(learner.failed)


def test_an_output_without_any_value_is_named():
    learner = ml.Learner(BOX, rng=0)
    x = learner.ask(40)
    learner.tell(np.column_stack([bump(x), np.full(len(x), np.nan)]))
    with pytest.raises(ValueError, match="output 1 has none"):
        _ = learner.approximation


def test_the_outputs_of_a_run_may_come_in_rows_of_their_own():
    learner = ml.Learner(BOX, rng=0)
    values = learner.ask(30)[:, :2]
    parts = np.vstack([values * [np.nan, 1], values * [1, np.nan]])
    learner.tell(parts, runs=np.tile(np.arange(len(values)), 2))
    learner.tell([[99.0, np.nan]], runs=[3])  # A failed attempt takes nothing from a whole run.
    assert_array_equal(learner.values, values)
    assert not len(learner.failed)


def test_a_learner_and_its_result_have_one_history():
    learner = ml.Learner(BOX, rng=0)
    p = learner.run(bump, rtol=1e-2)
    assert learner.history.num_samples[-1] == p.num_samples
    assert learner.history.error_estimate[-1] == p.error_estimate


def test_threads_that_read_at_once_get_the_same_fit():
    learner = ml.Learner(BOX, rng=0, workers=1)
    learner.tell(bump(learner.ask(400)))
    expected = pickle.loads(pickle.dumps(learner)).approximation(X)
    with ThreadPoolExecutor(4) as pool:
        for values in pool.map(lambda _: learner.approximation(X), range(4)):
            assert_array_equal(values, expected)


def test_threads_that_tell_at_once_lose_nothing():
    def tell(rows):
        barrier.wait()
        learner.tell(x[rows, 0], points=x[rows])

    barrier, interval = threading.Barrier(8), sys.getswitchinterval()
    sys.setswitchinterval(1e-6)
    try:
        for seed in range(30):
            learner = ml.Learner(BOX, rng=seed, workers=1)
            x = learner.ask(64)
            with ThreadPoolExecutor(8) as pool:
                list(pool.map(tell, np.array_split(np.arange(len(x)), 8)))
            assert_array_equal(learner.values, x[:, 0])
    finally:
        sys.setswitchinterval(interval)


def test_f_may_look_at_its_learner_from_a_thread_but_not_run_it():
    def f(x):
        with pytest.raises(RuntimeError, match="running f already"):
            learner.run(bump)
        assert len(learner.values) >= len(x)
        return bump(x)

    learner = ml.Learner(BOX, model="sparse", rng=0)
    with ThreadPoolExecutor(2) as pool:
        assert learner.run(f, rtol=0, max_samples=60, executor=pool).num_samples > 50


def test_a_told_point_is_compared_with_few_of_a_large_study(monkeypatch):
    learner, sizes, match = ml.Learner([stats.norm(), stats.gamma(2)], rng=0), [], matching.match
    x = learner.ask(6000)
    monkeypatch.setattr(matching, "match", lambda *a: sizes.append(len(a[0])) or match(*a))
    for row in range(0, len(x), 500):
        learner.tell(1.0, points=x[row].astype(np.float32))
    assert learner.num_samples == len(sizes) == 12
    assert max(sizes) < 30
