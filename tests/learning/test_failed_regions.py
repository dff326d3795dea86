"""Failures that fill a region are named, and scattered ones are not."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import multilattice as ml
from multilattice._learning.advice import describe_failed_regions

BOX = {"g": 9.81, "load": (0, 3), "gap": (0, 1), "angle": ml.Periodic(0, 360)}


def study(size, seed=0, variables=BOX, drawn=False):
    learner = ml.Learner(variables, model="sparse", rng=seed)
    if drawn:
        learner._runs.sequence.add_probes(size)
    return learner, learner.ask(size)


def warning_for(learner, fails):
    learner.tell(np.where(fails, np.nan, 1.0))
    return "".join(describe_failed_regions(learner._runs))


def ranges_in(message):
    found = re.findall(r"'(\w+)' is between (\S+) and ([\d.e+-]*\d)", message)
    return sorted((name, float(low), float(high)) for name, low, high in found)


@pytest.mark.parametrize("drawn", [False, True])
@pytest.mark.parametrize("seed", range(5))
def test_thirty_runs_show_a_region(seed, drawn):
    learner, x = study(30, seed, drawn=drawn)
    fails = x[:, 1] > 2
    ((name, low, high),) = ranges_in(warning_for(learner, fails))
    assert (name, high) == ("load", 3)
    assert x[~fails, 1].max() <= low <= x[fails, 1].min()


@pytest.mark.parametrize("drawn", [False, True])
@pytest.mark.parametrize(
    ("region", "expected"),
    [
        (lambda a, b, c: abs(a - 1.5) < 0.3, [("load", 1.2, 1.8)]),
        (lambda a, b, c: (a > 2) & (b < 0.4), [("gap", 0, 0.4), ("load", 2, 3)]),
        (lambda a, b, c: (a < 0.5) | (b > 0.8), [("gap", 0.8, 1), ("load", 0, 0.5)]),
        (lambda a, b, c: abs(c - 180) > 150, [("angle", 0, 30), ("angle", 330, 360)]),
        (lambda a, b, c: (b > 0.7) | (np.arange(len(a)) % 17 == 0), [("gap", 0.7, 1)]),
    ],
)
def test_the_ranges_are_those_of_the_region(region, expected, drawn):
    learner, x = study(600, drawn=drawn)
    assert ranges_in(warning_for(learner, region(*x.T[1:]))) == [
        (name, *(pytest.approx(end, rel=0.06) for end in ends)) for name, *ends in expected
    ]


def test_a_tail_and_a_narrow_range_are_told_in_their_own_terms():
    variables = {"load": stats.norm(1000, 100), "size": (5000, 5000.01)}
    learner, x = study(300, variables=variables, drawn=True)
    assert re.search(
        r"'load' is above 1\.1(0\d*)?e\+03|'load' is above 1(10|09)\d",
        warning_for(learner, x[:, 0] > 1100),
    )
    learner, x = study(300, variables=variables)
    ((_, low, _),) = ranges_in(warning_for(learner, x[:, 1] > 5000.007))
    assert low == pytest.approx(5000.007, abs=2e-4)


def test_scattered_failures_are_no_region(rng):
    alarms = 0
    for seed in range(200):
        learner, x = study((30, 60, 200)[seed % 3], seed, drawn=seed % 2)
        alarms += bool(warning_for(learner, rng.random(len(x)) < rng.uniform(0.02, 0.6)))
    assert alarms <= 2


def test_a_learner_names_the_output_that_has_failed():
    learner, x = study(60)
    learner.tell(np.column_stack([x[:, 2], np.where(x[:, 1] > 2, np.nan, x[:, 1])]))
    learner.output_names = "mass", "sag"
    with pytest.warns(UserWarning, match="failed in output sag where 'load'.*is a guess"):
        assert learner.approximation.mean[0] == pytest.approx(0.5)


def test_runs_that_never_came_back_fill_a_region_too():
    learner, x = study(100)
    works = x[:, 1] < 2.5
    learner.tell(x[works, 2], points=x[works])
    with pytest.warns(UserWarning, match="or are missing where 'load' is between 2.[45]"):
        assert learner.approximation.num_samples == works.sum()


@pytest.mark.parametrize("is_region", [True, False])
def test_learn_says_so_in_its_one_warning(is_region, rng):
    def f(x):
        fails = x[:, 1] > 2 if is_region else rng.random(len(x)) < 0.3
        return np.where(fails, np.nan, x[:, 2])

    with warnings.catch_warnings(record=True, action="always") as caught:
        ml.learn(f, BOX, rtol=0, max_samples=100, on_failure="skip", model="sparse", rng=0)
    (message,) = (str(warning.message) for warning in caught)
    assert message.startswith("f failed at")
    assert ("'load' is between" in message) == ("guess" in message) == is_region
