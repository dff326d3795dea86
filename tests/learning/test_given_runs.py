"""Runs at points that a study never asked for."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml

BOX = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
X = np.random.default_rng(1).random((2000, 3))
pytestmark = pytest.mark.filterwarnings("ignore:.*(correlated|no run)")


def f(x):
    return np.sin(3 * x[:, 0] + x[:, 1] ** 2) + 1 / (1 + x[:, 1] + 2 * x[:, 2])


def error(p):
    return np.sqrt(np.mean((p(X) - f(X)) ** 2))


def fit(x, values, **options):
    return ml.learn_from(x, values, BOX, rng=0, **options)


@pytest.mark.parametrize("asked", [0, 3, 60])
def test_own_and_asked_runs_mix_and_are_saved(rng, tmp_path, asked):
    learner, own = ml.Learner(BOX, rng=0), rng.random((50, 3))
    if asked:
        learner.tell(f(learner.ask(asked)))
    before = learner.points
    learner.add(own[:-1], f(own[:-1]))
    learner.add(own[-1], f(own[-1:])[0])
    assert_array_equal(learner.points, np.vstack([before, own]))
    assert not len(learner.missing)
    out = learner.ask(20)
    ml.save(tmp_path / "study.npz", learner)
    for copy in (ml.load(tmp_path / "study.npz"), pickle.loads(pickle.dumps(learner))):
        assert_array_equal(copy.points, learner.points)
        assert_array_equal(copy.approximation(X), learner.approximation(X))
        copy.tell(f(out), points=out)
        assert error(copy.approximation) < 3e-3


def test_a_stored_study_with_given_points_opens():
    learner = ml.load(Path(__file__).parents[1] / "files" / "version_3" / "given.npz")
    assert len(learner.points) == 3 + 20 + 5 + 4
    assert_allclose(learner.values, f(learner.points), rtol=1e-13)


def test_a_refusal_changes_nothing(rng):
    learner = ml.Learner(BOX, rng=0)
    learner.tell(f(learner.ask(3)))
    with pytest.raises(ValueError, match=r"'b' is 1\.5 at point 1.*Widen"):
        learner.add([[0, 0, 0], [0, 1.5, 0]], [1, 2])
    with pytest.raises(ValueError, match="earlier runs have a single number"):
        learner.add(rng.random((4, 3)), rng.random((4, 2)))
    with pytest.raises(ValueError, match="never asked"):
        learner.tell([1.0], points=[[0.1, 0.2, 0.3]])
    assert len(learner.points) == 3


def test_named_outputs_may_come_in_another_order(rng):
    learner, x = ml.Learner(BOX, rng=0), pd.DataFrame(rng.random((8, 3)), columns=list(BOX))
    learner.add(x[:4], {"u": x.a[:4], "v": 2 * x.b[:4]})
    learner.add(x[4:][["c", "b", "a"]], {"v": 2 * x.b[4:], "u": x.a[4:]})
    assert_array_equal(learner.values, x[["a", "b"]] * [1, 2])
    assert learner.output_names == ("u", "v")


@pytest.mark.parametrize("noise", [0, 1e-4])
def test_repeated_points_do_not_flatter_the_estimate(rng, noise):
    x = np.tile(rng.random((15, 3)), (8, 1))
    p = fit(x, f(x) + noise * rng.normal(size=len(x)))
    assert p.error_estimate > error(p) / 2


def test_the_estimate_counts_where_no_run_is(rng):
    x = rng.random((80, 1)) * 0.9 + 0.1 * rng.random((80, 3))
    p = fit(x, f(x))
    near = rng.random((200, 1)) * 0.9 + 0.1 * rng.random((200, 3))
    assert p.error_estimate > error(p) / 2
    assert abs(p.mean - f(X).mean()) < p.mean_error + 0.03
    assert np.median(p.error_bar(near)) < np.median(p.error_bar(X)) / 5


def test_the_estimate_does_not_fall_below_the_noise(rng):
    x = rng.random((200, 3))
    p = fit(x, x @ [1, 2, 3] + 0.01 * rng.normal(size=200))
    assert 0.008 < p.error_estimate < 0.02


def test_a_kernel_regresses_on_more_runs_than_it_holds(rng, monkeypatch):
    monkeypatch.setattr("multilattice._learning.models.kernel.tuning.MOST_RUNS", 300)
    x = rng.random((12_000, 3))
    values = f(x) + 0.05 * rng.normal(size=len(x))
    one, two = (fit(x, values, model="kernel", workers=workers) for workers in (1, 2))
    assert error(one) < 0.005  # Least squares on 300 runs and 40 terms would leave 0.018.
    assert one.error_estimate == pytest.approx(0.05, rel=0.1)
    assert_array_equal(one(X), two(X))


@pytest.mark.parametrize("model", ["auto", "sparse"])
def test_lattices_go_on_gaining_after_a_few_added_runs(model):
    def g(x):
        return 1 / (2 + np.sin(3 * x[:, 0] * x[:, 1]) + x[:, 2] * x[:, 0])

    plain, mixed = (ml.Learner(BOX, model=model, rng=0) for _ in range(2))
    for learner in (plain, mixed):
        learner.run(g, rtol=0, max_samples=30)
    mixed.add(X[:3], g(X[:3]))
    misses = [np.std(s.run(g, rtol=0, max_samples=3000)(X) - g(X)) for s in (plain, mixed)]
    assert misses[1] < 3 * misses[0]


@pytest.mark.parametrize("form", [dict, pd.Series, lambda row: list(row.values())])
def test_a_single_run_is_added_by_name_or_position(form):
    learner = ml.Learner({"a": (0, 1), "m": ml.Categorical(["u", "v"])})
    learner.add(form({"a": 0.5, "m": "v"}), {"stress": 3.0, "mass": 4.0})
    learner.add(form({"a": 0.25, "m": "u"}), pd.Series({"mass": 6.0, "stress": 5.0}))
    assert learner.points.tolist() == [[0.5, 1], [0.25, 0]]
    assert learner.values.tolist() == [[3, 4], [5, 6]]


def test_rows_of_different_lengths_are_named():
    with pytest.raises(ValueError, match="its rows differ"):
        ml.Learner(BOX).add([[0.1, 0.2, 0.3], [0.1], [0.2]], [1, 2, 3])


def test_the_sparse_model_refuses_a_category_before_any_run():
    with pytest.raises(ValueError, match=r"model cannot be 'sparse'.*'m' is categorical"):
        ml.learn(pytest.fail, {"a": (0, 1), "m": ml.Categorical(["u", "v"])}, model="sparse")
