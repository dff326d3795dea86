"""`learn_from` takes runs in the forms that people have them, or says what is wrong with them."""

import numpy as np
import pandas as pd
import pytest

import multilattice as ml

pytestmark = pytest.mark.filterwarnings("error")
UNIT = {"a": (0, 1), "b": (0, 1)}
RUNS = pd.DataFrame(np.random.default_rng(0).random((40, 2)), columns=["a", "b"])
STRESS = (RUNS.a + 2 * RUNS.b**2).rename("stress")


def with_cell(column, cell):
    return column.astype(type(cell) if isinstance(cell, float) else object).mask(
        column.index == 3, cell
    )


@pytest.mark.parametrize(
    "points",
    [RUNS, RUNS.to_numpy(), RUNS.to_numpy().tolist(), dict(RUNS), RUNS.to_records(index=False)],
    ids=lambda points: type(points).__name__,
)
def test_every_form_of_points_gives_the_function(points):
    p = ml.learn_from(points, STRESS, rng=0)
    assert p([0.5, 0.25]) == pytest.approx(0.625, abs=1e-4)
    assert list(p.variables.values()) == list(zip(RUNS.min(), RUNS.max(), strict=True))


def test_named_variables_find_their_columns():
    table = RUNS[["b", "a"]].assign(note="old")
    p = ml.learn_from(table, STRESS, UNIT | {"gravity": 9.81}, rng=0)
    assert p.mean == pytest.approx(1 / 2 + 2 / 3, abs=1e-4)
    assert p.sobol_indices().total == pytest.approx([15 / 79, 64 / 79, 0], abs=1e-3)


def test_titles_name_variables_that_have_no_names():
    assert ml.learn_from(RUNS, STRESS, [(0, 1)] * 2, rng=0).variables == UNIT


def test_each_kind_of_column_gets_its_kind_of_variable(rng):
    table = pd.DataFrame(
        {
            "load": rng.random(80),
            "metal": rng.choice(["steel", "brass"], 80),
            "coated": rng.random(80) < 0.5,
            "bolts": pd.Categorical(rng.choice([4, 8], 80), categories=[8, 6, 4]),
            "gravity": 9.81,
        }
    )
    values = table.load * table.bolts.astype(int) + (table.metal == "steel") - 2 * table.coated
    p = ml.learn_from(table, values, rng=0)
    labels = [ml.Categorical(own) for own in (["brass", "steel"], [False, True], [8, 4])]
    assert list(p.variables.values())[1:] == [*labels, 9.81]
    assert p([0.5, 1, 1, 8, 9.81]) == pytest.approx(3, abs=0.01)


@pytest.mark.parametrize(
    ("values", "names", "shape"),
    [
        (STRESS, ("stress",), ()),
        (STRESS.to_frame(), ("stress",), (1,)),
        ({"stress": STRESS, "mass": RUNS.a.to_numpy()}, ("stress", "mass"), (2,)),
        (RUNS.assign(stress=STRESS), ("stress",), (1,)),
        (2 * RUNS.a, None, ()),
    ],
)
def test_titles_name_the_outputs(values, names, shape):
    p = ml.learn_from(RUNS, values, rng=0)
    assert (p.output_names, np.shape(p.mean)) == (names, shape)


def test_an_array_holds_positions_and_a_table_labels():
    variables = {"a": (0, 1), "size": ml.Categorical(["1", "2", "0"])}
    a, positions = RUNS.a.to_numpy(), np.arange(40) % 3
    for points in (np.column_stack([a, positions]), {"a": a, "size": (positions + 1) % 3}):
        p = ml.learn_from(points, a + positions, variables, rng=0)
        assert p({"a": 0.5, "size": "0"}) == pytest.approx(2.5, abs=1e-3)
    with pytest.raises(ValueError, match="'size': it has 3.0, which is not the position"):
        ml.learn_from(np.column_stack([a, positions + 1]), a, variables)


def test_failed_runs_are_left_out():
    values = STRESS.mask(RUNS.index == 5).mask(RUNS.index == 9, -9999)
    p = ml.learn_from(RUNS, values, UNIT, failure_codes=-9999, rng=0)
    assert p(RUNS) == pytest.approx(STRESS.to_numpy(), abs=1e-4)


def test_five_runs_of_one_variable_are_enough():
    x = np.linspace(1, 3, 5)
    assert ml.learn_from(x, 2 * x, rng=0)(1.25) == pytest.approx(2.5, abs=0.01)


@pytest.mark.parametrize(
    ("points", "values", "variables", "message"),
    [
        (RUNS, STRESS.sort_values(), None, "different indexes"),
        (RUNS[::-1], pd.Series(STRESS.to_numpy()[::-1]), None, "different indexes"),
        ({"a": RUNS.a, "b": RUNS.b[::-1]}, STRESS, None, r"points\['b'\] have different"),
        ({"a": [1] * 9, "b": [2] * 8}, [0] * 9, None, "'a' has 9, 'b' has 8"),
        (RUNS, STRESS[:30], None, r"shape \(40,\)"),
        (RUNS[:4], STRESS[:4], None, "at least 5 runs"),
        (RUNS.assign(a=with_cell(RUNS.a, np.nan)), STRESS, None, "'a'.* NaN in row 3"),
        (RUNS.assign(a=with_cell(RUNS.a, np.inf)), STRESS, UNIT, "'a'.* inf in row 3"),
        (RUNS.assign(a=with_cell(RUNS.a, "n/a")), STRESS, None, "'a'.* 'n/a' in row 3"),
        (RUNS.assign(m=["u", "v", "u", None] * 10), STRESS, None, "'m'.* in row 3"),
        (RUNS.assign(id=[f"r{n}" for n in range(40)]), STRESS, None, "'id'.* name the runs"),
        (RUNS.astype(str), STRESS, None, "'a'.* numbers as text"),
        (RUNS.assign(day=pd.date_range("2020", periods=40)), STRESS, None, "'day'.* dates"),
        (RUNS.assign(stress=STRESS), STRESS, None, "'stress' is among the points"),
        (RUNS[["a", "a"]], STRESS, None, "two columns with the title 'a'"),
        (RUNS * 0, STRESS, None, "no column of the points varies"),
        (RUNS * 2, STRESS, UNIT, "'a' is 1.27.* outside"),
        (RUNS, STRESS, {"a": (0, 1), "c": (0, 1)}, "no column for the variable 'c'"),
        (RUNS.to_numpy(), STRESS, [(0, 1)] * 3, "each of the 3 variables, but has 2"),
        (RUNS, STRESS * np.nan, None, "has failed"),
        (RUNS, STRESS.astype(str), None, "'stress' must hold numbers"),
        ("runs.csv", STRESS, None, "points must be an array"),
    ],
)
def test_bad_runs_are_refused_with_their_cause(points, values, variables, message):
    with pytest.raises((TypeError, ValueError), match=message):
        ml.learn_from(points, values, variables)


def test_a_wrong_value_is_named():
    with pytest.warns(UserWarning, match="run 3 stands far outside"):
        ml.learn_from(RUNS, with_cell(STRESS, 99.0), rng=0)


@pytest.mark.parametrize(
    ("first", "message"), [(0, "values fit far better"), (30, r"about the runs 3\d to 5\d")]
)
def test_a_lost_row_is_noticed(first, message, rng):
    points = rng.random((60, 2))
    values = np.append(np.delete(np.exp(points.prod(axis=1)), first), np.nan)
    with pytest.warns(UserWarning, match=rf"{message}.* run n \+ 1"):
        ml.learn_from(points, values, rng=0)
