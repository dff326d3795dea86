"""A study warns of values that are out of order, shifted or wrong."""

import re

import numpy as np
import pytest
from suite_functions import CASES

import multilattice as ml


def told(change, name="otl_circuit"):
    case = CASES[name]
    learner = ml.Learner(case.variables, model="sparse", rng=0)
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


def test_one_wrong_value_is_not_taken_for_a_shift():
    learner = ml.Learner([(0, 1)], rng=0)
    values = np.cos(2 * learner.ask(50)[:, 0])
    values[42] += 1e3
    learner.tell(values)
    with pytest.warns(UserWarning, match="run 42 stands far outside"):
        learner.approximation  # noqa: B018


@pytest.mark.parametrize("name", ["otl_circuit", "g34_2", "crank"])
@pytest.mark.parametrize(("shift", "owner"), [(1, "n - 1"), (-3, "n + 3")])
def test_shifted_values_are_told_where_they_belong(name, shift, owner):
    with pytest.warns(UserWarning, match=re.escape(f"run n belongs to run {owner}.")):
        told(lambda values: np.roll(values, shift), name).approximation  # noqa: B018


def test_a_lost_row_is_located():
    with pytest.warns(UserWarning, match=r"about the runs 2[45]\d to 39\d .* run n \+ 1"):
        told(lambda values: np.append(np.delete(values, 250), np.nan)).approximation  # noqa: B018


@pytest.mark.filterwarnings("error")
def test_a_rough_fit_of_values_in_order_brings_no_warning(rng):
    p = told(lambda values: values + 0.3 * rng.standard_normal(len(values))).approximation
    assert p.error_estimate == pytest.approx(0.3, rel=0.4)


def test_learn_names_the_point_of_a_wrong_value():
    variables = CASES["otl_circuit"].variables
    bad = ml.Learner(variables, rng=0).ask(400)[30]

    def f(x):
        return CASES["otl_circuit"].f(x) * (x != bad).any(axis=1)

    with pytest.warns(UserWarning, match=re.escape(f"Run 30 is at x = {bad.tolist()}")):
        ml.learn(f, variables, rtol=0, max_samples=400, model="sparse", rng=0)
