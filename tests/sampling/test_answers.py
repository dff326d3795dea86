"""The forms in which f may answer, through both doors."""

import re
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from functions import polynomial
from scipy import stats

import multilattice as ml

X = np.array([[0.2, 0.7]])


def approximate(f, **options):
    return ml.approximate(f, ml.hyperbolic_cross(2, 4), rng=0, **options)


def learn(f, **options):
    return ml.learn(f, [ml.Periodic()] * 2, rtol=1e-9, model="sparse", rng=0, **options)


@pytest.fixture(params=[approximate, learn])
def door(request):
    return request.param


def two_outputs(x):
    return np.column_stack([polynomial(x), np.cos(2 * np.pi * x[:, 0])])


GAPS = {
    "None": lambda rows, bad: [None if b else row[0] for row, b in zip(rows, bad, strict=True)],
    "a row of None": lambda rows, bad: [None if b else r for r, b in zip(rows, bad, strict=True)],
    "NA": lambda rows, bad: pd.Series(rows[:, 0], dtype="Float64").mask(bad),
    "NA among objects": lambda rows, bad: np.where(bad, pd.NA, rows[:, 0].astype(object)),
    "masked rows": lambda rows, bad: list(np.ma.array(rows, mask=np.outer(bad, [0, 1]))),
    "masked numbers": lambda rows, bad: [[v] for v in np.ma.array(rows[:, 0], mask=bad)],
}


@pytest.mark.parametrize("gap", GAPS)
def test_a_missing_value_is_blamed_on_its_own_point(door, gap):
    with pytest.raises(ValueError, match="no value") as caught:
        door(lambda x: GAPS[gap](two_outputs(x), np.abs(x[:, 0] - 0.6) < 0.1))
    assert 0.5 < float(re.search(r"x = \[([^,]+),", str(caught.value))[1]) < 0.7


@pytest.mark.parametrize("gap", [np.ma.masked, pd.NA, [1.0, np.ma.masked], [None, 1.0]])
def test_a_pointwise_gap_is_refused(door, gap):
    with pytest.raises(ValueError, match="no value"):
        door(lambda x: gap, vectorized=False)


def test_decimals_are_real(door):
    p = door(lambda x: [Decimal(value) for value in polynomial(x)])
    assert p.is_real
    assert p(X) == pytest.approx(polynomial(X))


@pytest.mark.parametrize("outputs", [2, 3, 4])
@pytest.mark.parametrize("threads", [0, 8])
def test_a_single_point_may_lose_its_row_axis(door, outputs, threads):
    def f(x):
        return np.squeeze(np.outer(polynomial(x), np.arange(1, outputs + 1)))

    with ThreadPoolExecutor(8) as pool:
        p = door(f, executor=pool if threads else None)
    assert p(X)[0] == pytest.approx(f(X))


def test_densities_from_scipy():
    laws = [stats.multivariate_normal([mean, 0]) for mean in (0, 1)]
    p = ml.learn(lambda x: np.array([law.pdf(x) for law in laws]).T, [(0, 1)] * 2, rng=0)
    assert p(X)[0] == pytest.approx([law.pdf(X) for law in laws], rel=1e-3)


@pytest.mark.parametrize(
    "f",
    [
        lambda x: (x[:, 0], x[:, 1]),
        lambda x: (x[:, 0], 1.0, x),
        lambda x: [x[:, 0], x[:, 1], x[:, 0]],
        lambda x: np.squeeze(x.T),
    ],
)
def test_outputs_in_rows_get_advice_to_stack_them(door, f):
    with pytest.raises((TypeError, ValueError), match="np.column_stack"):
        door(f)


@pytest.mark.parametrize("vectorized", [True, False])
def test_an_f_with_an_argument_per_variable_gets_advice_that_works(door, vectorized):
    def f(a, b):
        return np.cos(2 * np.pi * (a - b))

    with pytest.raises(TypeError, match=re.escape("lambda x: f(*x.T)")):
        door(f, vectorized=vectorized)
    assert door(lambda x: f(*x.T), vectorized=vectorized)(X) == pytest.approx(f(*X.T))


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize(
    ("f", "advice"),
    [
        (lambda x: x["a"], "without names"),
        (lambda x: x.a, "without names"),
        (lambda x: {"drag": x.T[0]}, "without their names"),
    ],
)
def test_an_f_that_goes_by_names_is_told_to_go_by_position(door, f, advice, vectorized):
    with pytest.raises((AttributeError, IndexError, TypeError), match=advice):
        door(f, vectorized=vectorized)


def test_variables_at_the_wrong_door_are_sent_to_learn():
    with pytest.raises(TypeError, match="call learn"):
        ml.approximate(polynomial, {"a": (0, 1), "b": (0, 1)})
    with pytest.raises(TypeError, match="not be of type Lattice"):
        ml.approximate(polynomial, ml.Lattice([1, 5], 13))


def test_an_f_that_misreads_its_input_spoils_no_checkpoint(door, tmp_path):
    def f(x):
        return np.cos(2 * np.pi * x[0])

    with pytest.raises(ValueError, match="vectorized=False"):
        door(f, checkpoint=tmp_path)
    assert door(f, checkpoint=tmp_path, vectorized=False)(X)[0] == pytest.approx(f(X[0]))


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_the_finished_points_of_a_chunk_are_kept(door, error, tmp_path):
    seen = []

    def f(x):
        if len(seen) == 11 and not stopped:
            stopped.append(True)
            raise error
        seen.append(tuple(x))
        return polynomial(x)

    stopped, options = [], {"checkpoint": tmp_path, "vectorized": False, "recheck": 0}
    with pytest.raises(error) as caught:
        door(f, **options)
    assert set(vars(caught.value)) <= {"__notes__"}
    assert door(f, **options).num_samples == len(seen) == len(set(seen))
