"""`on_failure="skip"`."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from functions import BOX, Recorded, bump, bump_or_exception, is_unlucky

import multilattice as ml

X = np.random.default_rng(0).uniform([0, -2, 1], [1, 3, 2], (200, 3))
SKIPPING = {"on_failure": "skip", "rtol": 0, "max_samples": 300}


def learn(f, **options):
    return ml.learn(f, BOX, **{"model": "sparse", "rng": 0, **SKIPPING, **options})


def two_outputs_or(gap):
    return lambda x: gap if is_unlucky(x) else [bump(x), 1j]


@pytest.mark.parametrize("threads", [False, True])
@pytest.mark.parametrize(
    ("model", "vectorized", "cause"),
    [
        (bump_or_exception, True, "Stubborn: mesh tangled"),
        (bump_or_exception, False, "Stubborn: mesh tangled"),
        (lambda x: np.where(is_unlucky(x), np.inf, bump(x)), True, "returned inf"),
        (lambda x: np.nan if is_unlucky(x).any() else bump(x), True, "returned nan"),
        (lambda x: list(map(two_outputs_or(None), x)), True, "no value"),
        (two_outputs_or(np.nan), False, "returned nan"),
        (two_outputs_or(None), False, "returned None"),
        (lambda x: [bump(x), -np.inf if is_unlucky(x) else 1j], False, "-inf as output 1"),
    ],
)
def test_a_failure_drops_its_point_alone(model, vectorized, cause, threads):
    f, learner = Recorded(model), ml.Learner(BOX, model="sparse", rng=0)
    with ThreadPoolExecutor(3) as pool, pytest.warns(UserWarning, match=cause) as caught:
        p = learner.run(f, vectorized=vectorized, executor=pool if threads else None, **SKIPPING)
    ended = np.delete(learner.points, learner.missing, axis=0)
    assert np.array_equal(learner.points[learner.failed], ended[is_unlucky(ended)])
    assert len(caught) == 1
    assert f"failed at {is_unlucky(ended).sum()} of {len(ended)} " in str(caught[0].message)
    assert 250 < p.num_samples <= len(f.points) <= 300
    assert np.abs(p(X).reshape(len(X), -1)[:, 0] - bump(X)).max() < 1e-2


@pytest.mark.filterwarnings("ignore:f failed at")
@pytest.mark.parametrize("budget", [60, 97, 150])
@pytest.mark.parametrize("late", [0.3, 0.9])
def test_a_first_exception_late_in_the_budget_does_not_pass_it(budget, late, tmp_path):
    def model(x):
        if not bad and len(f.points) > late * budget:
            bad.append(x[-1].copy())
        if bad and (x == bad[0]).all(axis=1).any():
            raise ZeroDivisionError
        return bump(x)

    f, bad = Recorded(model), []
    for _ in range(2):
        p = learn(f, max_samples=budget, checkpoint=tmp_path, recheck=0)
        assert budget * 0.7 < p.num_samples <= len(f.points) <= budget


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    ("model", "error"), [(lambda x: 1 / 0, ZeroDivisionError), (lambda x: x * np.nan, ValueError)]
)
def test_an_f_that_always_fails_ends_early_and_spoils_nothing(model, error, vectorized, tmp_path):
    options = {"vectorized": vectorized, "checkpoint": tmp_path, "recheck": 0}
    for budget in (10**6, 5):
        f = Recorded(model)
        with pytest.raises(error, match="points in a row"):
            learn(f, max_samples=budget, **options)
        assert len(f.points) <= min(budget, 60)
    mended = Recorded()
    assert learn(mended, max_samples=100, **options).num_samples == len(mended.points)


def test_an_f_that_breaks_down_ends_the_run():
    learner = ml.Learner(BOX, model="sparse", rng=0)
    before = learner.run(bump, **SKIPPING).num_samples
    with pytest.raises(ZeroDivisionError):
        learner.run(lambda x: 1 / 0, **SKIPPING | {"max_samples": 10**6})
    assert learner.num_samples == before

    f = Recorded(lambda x: bump(x) if len(f.points) < 150 else 1 / 0)
    with pytest.raises(ZeroDivisionError):
        learn(f, max_samples=10**6, vectorized=False)
    assert len(f.points) < 500


def test_a_run_may_resume_inside_a_region_that_fails():
    learner = ml.Learner(BOX, model="sparse", rng=0)
    points = learner.ask(300)
    fails = points[:, 0] > 0.85
    learner.tell(bump(points[~fails]), points=points[~fails])
    with pytest.warns(UserWarning, match="f failed at"):
        learner.run(lambda x: 1 / 0 if x[0] > 0.85 else bump(x), vectorized=False, **SKIPPING)
    assert len(learner.failed) >= fails.sum() - 1 > 40


def test_failed_runs_are_not_repeated_on_resuming(tmp_path):
    f = Recorded(bump_or_exception)
    for budget in (100, 200):
        with pytest.warns(UserWarning, match="f failed at") as caught:
            learn(f, vectorized=False, max_samples=budget, checkpoint=tmp_path, recheck=0)
        assert f"at {is_unlucky(np.array(f.points)).sum()} of" in str(caught[0].message)
    assert f.repeats == 0


@pytest.mark.parametrize(
    ("f", "error"), [(lambda x: x[0], ValueError), (lambda x: ["1"] * len(x), TypeError)]
)
def test_a_malformed_answer_is_not_skipped(f, error):
    with pytest.raises(error, match="f returned shape|must return real"):
        learn(f)


@pytest.mark.parametrize("max_chunk", [1, None])
@pytest.mark.parametrize(("answer", "kept"), [([np.nan, 7], 7), ([np.nan, 7, 7], np.nan)])
def test_a_pointwise_gap_leaves_the_other_outputs_if_the_shape_is_right(answer, kept, max_chunk):
    def f(x):
        return answer if is_unlucky(x) else [bump(x), 7]

    f.max_chunk = max_chunk
    learner = ml.Learner(BOX, model="sparse", rng=0)
    with pytest.warns(UserWarning, match="f failed at|Not converged"):
        learner.run(f, vectorized=False, **SKIPPING)
    unlucky = is_unlucky(learner.points)
    assert learner.failed.tolist() == np.flatnonzero(unlucky).tolist() != []
    np.testing.assert_array_equal(learner.values[:, 1], np.where(unlucky, kept, 7))
