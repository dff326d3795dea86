"""Points that the fit so far chooses."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import multilattice as ml

LOADS = [stats.lognorm(0.3), stats.norm(3, 0.4), (1, 2), (0.5, 2)]
X = ml.Learner(LOADS).variables.draw(np.random.default_rng(1).random((2000, 4)))


def margin(x):
    return np.sqrt(x[:, 0] + x[:, 2]) * np.cos(x[:, 1] / x[:, 2]) + x[:, 3] / (1 + x[:, 0])


def error(p):
    return np.sqrt(np.mean((p(X) - margin(X)) ** 2))


def started(count=30, **options):
    learner = ml.Learner(LOADS, rng=0, **options)
    learner.tell(margin(learner.ask(count)))
    return learner


def test_chosen_points_beat_fixed_ones_and_the_estimate_is_honest():
    gains = []
    for seed in range(5):
        fixed, chosen = (
            ml.learn(margin, LOADS, rtol=0, max_samples=80, adaptive=flag, rng=seed)
            for flag in (False, True)
        )
        assert chosen.num_samples == 80
        assert chosen.error_estimate > error(chosen) / 2
        gains.append(error(chosen) / error(fixed))
    assert stats.gmean(gains) < 0.9


@pytest.mark.parametrize("count", [1, 7, 150])
def test_a_batch_has_any_size_and_counts_the_runs_still_out(count):
    learner = started()
    first, second = learner.ask(count, adaptive=True), learner.ask(count, adaptive=True)
    assert first.shape == second.shape == (count, 4)
    assert len(np.unique(learner.points, axis=0)) == 30 + 2 * count
    assert len(learner.missing) == 2 * count
    assert_array_equal(learner.ask(count), first)


def test_a_gap_between_runs_is_filled_once():
    learner = ml.Learner([(0, 1)], rng=0)
    x = np.r_[np.linspace(0, 0.3, 10), np.linspace(0.7, 1, 10)]
    learner.add(x, np.abs(np.sin(9 * x)))
    first, second = learner.ask(1, adaptive=True), learner.ask(1, adaptive=True)
    assert 0.35 < first.item() < 0.65
    assert cdist(first, second).item() > 0.03


def test_it_starts_without_values():
    learner = ml.Learner([(0, 1)] * 3, rng=0)
    assert learner.ask(4, adaptive=True).shape == (4, 3)
    assert len(learner.points) == 4


def test_it_keeps_away_from_where_runs_fail():
    def brittle(x):
        return np.where(x[:, 2] + x[:, 3] / 2 > 2.3, np.nan, margin(x))

    learner = ml.Learner(LOADS, rng=0)
    learner.tell(brittle(learner.ask(40)))
    for _ in range(3):
        learner.tell(brittle(learner.ask(20, adaptive=True)))
    assert np.isnan(brittle(X)).mean() > 0.25
    assert np.isnan(learner.values[40:]).mean() < 0.12


def test_outputs_may_be_many_or_complex():
    def wave(x):
        return np.exp(1j * margin(x)[:, np.newaxis] * np.linspace(0, 0.5, 12))

    p = ml.learn(wave, LOADS, rtol=0, max_samples=40, adaptive=True, rng=0)
    assert np.abs(p(X) - wave(X)).mean() < 0.02


def test_neither_threads_nor_a_break_change_the_points(tmp_path):
    seen = []

    def f(x):
        seen.append(x)
        return margin(x)

    options = {"rtol": 0, "adaptive": True, "rng": 0}
    whole = ml.learn(margin, LOADS, max_samples=60, workers=1, **options)
    with ThreadPoolExecutor(2) as pool:
        options |= {"checkpoint": tmp_path / "run", "executor": pool, "recheck": 0, "workers": 2}
        ml.learn(f, LOADS, max_samples=40, **options)
        resumed = ml.learn(f, LOADS, max_samples=60, **options)
    assert sum(map(len, seen)) == 60
    assert_array_equal(resumed(X), whole(X))


def test_a_tolerance_is_confirmed_on_fair_points():
    p = ml.learn(margin, LOADS, rtol=2e-2, adaptive=True, rng=0)
    assert p.converged
    assert error(p) < 2e-2 * margin(X).std()


def test_discrete_points_come_again_only_when_no_new_one_is_left():
    learner = ml.Learner({"n": stats.randint(0, 6), "m": ml.Categorical(list("uvwxy"))}, rng=0)
    x = learner.ask(12)
    learner.tell(np.sin(3 * x[:, 0]) + x[:, 1] ** 2)
    learner.ask(15, adaptive=True)
    assert len(np.unique(learner.points, axis=0)) == len(np.unique(x, axis=0)) + 15
    assert len(learner.ask(10, adaptive=True)) == 10
