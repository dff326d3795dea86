import copy
import pickle

import numpy as np
import pandas as pd
import pytest
from functions import BOX, bump
from numpy.testing import assert_array_equal
from scipy import stats

import multilattice as ml

X = np.random.default_rng(0).uniform([0, -2, 1], [1, 3, 2], (20, 3))


def asked(count=120, variables=BOX):
    learner = ml.Learner(variables, model="sparse", rng=0)
    return learner, learner.ask(count)


def written(points, form):
    return np.char.mod(form, points).astype(float)


def test_any_order_and_any_part_give_the_same_fit(rng):
    (whole, points), (learner, _) = asked(), asked()
    whole.tell(bump(points))
    for rows in np.array_split(rng.permutation(len(points)), 4):
        learner.tell(bump(points[rows]), points=points[rows])
        assert learner.approximation.num_samples == learner.num_samples
        learner = pickle.loads(pickle.dumps(learner))
    assert_array_equal(learner.approximation(X), whole.approximation(X))
    assert not learner.approximation.converged
    assert learner.history.num_samples[-1] == len(points)


def test_ask_repeats_what_is_missing_before_it_draws():
    learner, points = asked(200)
    assert 180 <= len(points) <= 200
    assert_array_equal(learner.ask(500), points)
    learner.tell(bump(points[::2]), points=points[::2])
    assert_array_equal(learner.ask(5), points[1:10:2])
    learner.tell(bump(learner.ask()))
    seen = set(map(tuple, points))
    for count, least in [(1, 1), (3, 3), (400, 370), (None, 50)]:
        new = learner.ask(count)
        assert least <= len(new) <= (count or 1000)
        assert seen.isdisjoint(map(tuple, new))
        seen.update(map(tuple, new))
        learner.tell(bump(new))
    assert learner.num_samples == len(seen)


VARIABLES = {
    "ordinary": [(0, 1), ml.Periodic(-180, 180), np.pi],
    "narrow": [(1000, 1001)] * 4,
    "one narrow": [(1e9, 1e9 + 1), (-1, 1), (-1, 1)],
    "decades": [stats.lognorm(3), stats.norm(0, 1e-3), (0, 1e12)],
}


@pytest.mark.parametrize("form", ["%.6g", "%.5e", "%.6f", "%.9f", "%.15g", "%r", "single"])
@pytest.mark.parametrize("name", VARIABLES)
def test_points_are_matched_with_six_digits_or_more(name, form, rng):
    learner, points = asked(300, VARIABLES[name])
    rounded = (
        points.astype(np.float32) if form == "single" else written(points, form.replace("r", "s"))
    )
    rows = rng.permutation(len(points))
    learner.tell(rows, points=rounded[rows])
    assert_array_equal(learner.values, np.arange(len(points)))


def test_points_that_six_digits_cannot_separate_need_more():
    learner, points = asked(300, [(1000, 1000.01)] * 2)
    with pytest.raises(ValueError, match="too few digits to tell run"):
        learner.tell(np.arange(len(points)), points=written(points, "%.6g"))
    assert learner.num_samples == 0
    learner.tell(np.arange(len(points)), points=written(points, "%.12g"))
    assert_array_equal(learner.values, np.arange(len(points)))


@pytest.mark.parametrize("variable", [(0, 1), ml.Periodic(1, 2)])
def test_crowded_points_of_one_variable_are_all_matched(variable, rng):
    learner, points = asked(3000, [variable])
    exact, rounded = copy.deepcopy(learner), written(points, "%.6g")
    assert len(np.unique(rounded)) < len(points)
    for rows in np.array_split(rng.permutation(len(points)), 3):
        exact.tell(points[rows, 0], points=points[rows])
        learner.tell(points[rows, 0], points=rounded[rows, 0])
    learner.tell(points[::-1, 0], points=rounded[::-1])
    assert_array_equal(exact.values, points[:, 0])
    assert np.abs(learner.values - points[:, 0]).max() <= 1e-5


def test_a_value_may_be_told_twice_and_a_failed_run_again():
    learner, points = asked()
    values = bump(points)
    with_gaps = [None, np.nan, np.inf, pd.NA, np.ma.masked, *values[5:]]
    for _ in range(2):
        learner.tell(with_gaps)
        assert (learner.num_samples, len(learner.failed)) == (len(points), 5)
    before = learner.approximation(X)
    learner.tell(values[0], points=points[0])
    learner.tell([np.nan, *values[:5], values[4]], points=points[[1, 0, 1, 2, 3, 4, 4]])
    learner.tell(with_gaps)
    assert_array_equal(learner.values, values)
    assert not np.array_equal(learner.approximation(X), before)


@pytest.mark.parametrize(
    ("values", "rows", "change", "error", "message"),
    [
        ([1.0, 2.0], [50, 0], 0, ValueError, r"two different values .*\(run 0\)"),
        ([1.0, 1 + 1e-12], [50, 50], 0, ValueError, "two different values"),
        ([1j, np.nan], [50, 51], [[0], [1e-4]], ValueError, r"points\[1\].*never asked"),
        ([[1.0, 2.0]], [50], 0, ValueError, "earlier runs have a single number"),
        ([1.0, 2.0], [50, 51, 52], 0, ValueError, r"shape \(3,\)"),
        ([1.0], [50], np.nan, ValueError, "points must be finite"),
        (["1.0"], [50], 0, TypeError, "values must be an array of numbers"),
        ([1.0], None, 0, ValueError, "last ask .*pass points"),
    ],
)
def test_an_error_changes_nothing(values, rows, change, error, message):
    learner, points = asked()
    learner.tell(bump(points[:10]), points=points[:10])
    before = pickle.dumps(learner)
    with pytest.raises(error, match=message):
        learner.tell(values, points=None if rows is None else points[rows] + change)
    assert pickle.dumps(learner) == before


def test_points_that_were_not_handed_out_are_refused():
    (learner, _), (_, more) = asked(2), asked(3)
    other = ml.Learner(BOX, rng=1).ask(100)
    for points in (more, other):
        with pytest.raises(ValueError, match="never asked"):
            learner.tell(bump(points), points=points)
    with pytest.raises(ValueError, match=r"shape \(n, 3\)"):
        learner.tell([1.0], points=[[0.5, 0.5]])


def test_a_data_frame_is_read_by_name_and_outputs_may_turn_complex():
    learner, points = asked()
    frame = pd.DataFrame(points, columns=list(BOX))[["c", "a", "b"]]
    learner.tell([1.0, 2.0], points=frame[:1])
    learner.tell([[1j, 2.0]], points=frame[1:2])
    assert_array_equal(learner.values[:2], [[1, 2], [1j, 2]])


def test_the_outputs_in_a_data_frame_are_found_by_name():
    learner, points = asked()
    frame = pd.DataFrame({"drag": points[:, 0], "mass": points[:, 1]})
    learner.tell(frame[:50], points=points[:50])
    with pytest.raises(ValueError, match=r"columns .*lift.*outputs are"):
        learner.tell(frame.rename(columns={"mass": "lift"}))
    learner.tell(frame[["mass", "drag"]])
    assert_array_equal(learner.values, points[:, :2])
    assert learner.approximation.output_names == ("drag", "mass")


def test_a_learner_without_values_says_so():
    learner = ml.Learner(BOX)
    assert (learner.num_samples, len(learner.history.num_samples)) == (0, 0)
    with pytest.raises(ValueError, match="call ask first"):
        learner.tell([1.0])
    with pytest.raises(ValueError, match="none has been told"):
        _ = learner.approximation
    learner.tell(np.full(len(learner.ask()), np.nan))
    with pytest.raises(ValueError, match="every run so far has failed"):
        _ = pickle.loads(pickle.dumps(learner)).approximation
    with pytest.raises(ValueError, match="n must be at least 1"):
        learner.ask(0)
    with pytest.raises(MemoryError):
        learner.ask(10**15)


def test_a_saved_learner_remembers_what_it_asked(tmp_path):
    learner, points = asked()
    learner.tell([np.nan, 1.0], points=points[:2])
    last = learner.ask(7)
    ml.save(tmp_path / "study.npz", learner)
    loaded = ml.load(tmp_path / "study.npz")
    loaded.tell(bump(last))
    assert_array_equal(loaded.ask(), points[9:])
    assert (loaded.num_samples, loaded.variables) == (9, BOX)


@pytest.mark.parametrize(
    "damage",
    [
        {"num_asked": 10**6},
        {"failed": np.array([-1])},
        {"values": np.zeros(3)},
        {"last_asked": np.array([[0]])},
        {"plan": np.array("text")},
        {"model": "dense"},
        {"output_names": "[1]"},
        {"variables": "{}"},
    ],
)
def test_a_damaged_state_is_refused(damage):
    with pytest.raises(ValueError, match=next(iter(damage))):
        ml.Learner._from_state(asked()[0]._state() | damage)


def test_probes_alone_give_no_fit():
    learner, points = asked(100, [stats.norm(), (0, 1)])
    values = points.sum(axis=1)
    learner.tell(values[-5:], points=points[-5:])
    assert len(learner.history) == 0
    with pytest.raises(ValueError, match="all at probes"):
        learner.approximation  # noqa: B018
    learner.tell(values)
    assert learner.approximation.mean == pytest.approx(0.5)


def test_one_frame_may_hold_the_points_and_the_values():
    learner, points = asked()
    frame = pd.DataFrame(points, columns=list(BOX)).assign(height=bump(points))
    learner.tell(frame.sample(frac=1, random_state=0)[["height", "c", "a", "b"]])
    assert learner.approximation.output_names == ("height",)
    assert_array_equal(learner.values[:, 0], bump(points))


def test_only_a_point_that_looks_rounded_gets_advice_on_digits(rng):
    learner = ml.Learner([(0, 1), (100, 300)], rng=0)
    asked = learner.ask(200)
    for foreign in ([[0.5, 200]], [[7, 7]], rng.uniform([0, 100], [1, 300], (5, 2))):
        with pytest.raises(ValueError, match="never asked") as caught:
            learner.tell(np.ones(len(foreign)), points=foreign)
        assert "digits" not in str(caught.value)
    rounded = [[float(f"{x:.4g}") for x in point] for point in asked[7:]]
    with pytest.raises(ValueError, match="If it is run 7, rounded, write at least 6 digits"):
        learner.tell(np.ones(len(rounded)), points=rounded)
