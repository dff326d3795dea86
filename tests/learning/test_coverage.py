"""The warning that own runs do not cover the variables."""

import numpy as np
import pytest
from coverage_alarms import DESIGNS, FAULTS, warns
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._learning.advice.coverage import describe_spread

U = np.random.default_rng(0).random((200, 5))


def findings(points, first=(0, 1)):
    return "; ".join(describe_spread(as_variables([first, *[(0, 1)] * 4]), points))


def with_first(column):
    return np.column_stack([column, U[:, 1:]])


@pytest.mark.filterwarnings("ignore:The balance properties")
@pytest.mark.parametrize("design", DESIGNS)
def test_sound_designs_pass(design, rng):
    sizes = [(n, dim) for n in (8, 50, 300) for dim in (1, 3, 10, 30)]
    assert [size for size in sizes if warns(DESIGNS[design](*size, rng))] == []


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        ("a copy", "'x0' and 'x1' are correlated fully"),
        ("correlation 0.5", "'x0' and 'x1' are correlated (0."),
        ("a parabola", "'x0' and 'x1' depend on each other"),
        ("one at a time", "leave 56% of their combinations empty"),
        ("half a range", "no run has 'x0' above 0.5, which is 50%"),
    ],
)
def test_faults_are_named(fault, words):
    assert words in findings(FAULTS[fault](U))


def test_many_shares_of_a_sum_are_named(rng):
    points = rng.dirichlet(np.ones(12), 300)
    found = describe_spread(as_variables([(0, 0.5)] * 12), points)
    assert "one follows from the rest" in found[0]


def test_a_range_is_weighed_by_the_distribution():
    narrow = with_first(2 * U[:, 0] - 1)
    assert "32% of its mass" in findings(narrow, stats.norm())
    assert not findings(narrow, stats.norm(0, 0.4))


def test_a_hole_is_named_but_a_grid_is_not():
    assert "between 0.3 and 0.7" in findings(
        with_first(np.resize([0, 0.1, 0.2, 0.3, 0.7, 0.8, 0.9, 1], 200))
    )
    assert not findings(with_first(np.resize([0, 0.5, 1], 200)))


def test_a_period_is_covered_from_anywhere():
    assert not findings(with_first(U[:, 0] - 7.5), ml.Periodic(0, 1))


def test_a_label_without_a_run_is_named():
    metal = ml.Categorical(["steel", "lead", "brass"])
    assert findings(with_first(np.resize([0, 2], 200)), metal) == "no run has 'x0' = 'lead'"


def test_a_few_runs_among_very_many_fill_a_range(rng):
    points = rng.random((50_000, 5)) * [0.5, 1, 1, 1, 1]
    assert "above 0.5" in findings(points)
    points[:5, 0] = [0.6, 0.7, 0.8, 0.9, 1]
    assert not findings(points)


def test_more_columns_than_runs_bring_a_warning(rng):
    with pytest.warns(UserWarning, match="too few runs.* 6 different points for 9 variables"):
        ml.learn_from(np.tile(rng.random((6, 9)), (2, 1)), rng.random(12), rng=0)


@pytest.mark.filterwarnings("error")
def test_a_study_warns_until_asked_runs_fill_the_rest():
    learner, own = ml.Learner({"a": (0, 2), "b": (0, 1)}, rng=0), U[:30, :2]
    learner.add(own, own.sum(axis=1))
    with pytest.warns(UserWarning, match="no run has 'a' above 0.9"):
        learner.approximation  # noqa: B018
    learner.tell(learner.ask(30).sum(axis=1))
    assert learner.approximation.mean == pytest.approx(1.5, abs=1e-3)
