"""How `fit`, `tell` and `eval` find their columns."""

import io

import numpy as np
import pandas as pd
import pytest
from layouts import random_layout
from numpy.testing import assert_allclose, assert_array_equal

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._files.tables.layout import Hints
from multilattice._files.tables.parser import parse_table
from multilattice._files.tables.points import table_points
from multilattice._files.tables.results import study_results
from multilattice._files.tables.samples import design_samples
from multilattice._files.tables.writer import write_table
from multilattice._files.text import decode
from multilattice._fixed.design import Design

pytestmark = pytest.mark.filterwarnings("error")

LATTICE = ml.Lattice([1, 12], 53, shift=[0.013, 0.207])
BOX = np.array([[-2.0, 6.0], [85_000.0, 85_400.0]])
DESIGN = Design(ml.l1_ball(2, 2), "single", LATTICE, BOX)
X = BOX[:, 0] + LATTICE.nodes() * np.ptp(BOX, axis=1)
Y = 2 + np.cos(2 * np.pi * LATTICE.nodes() @ [1, 1])
COUNT = np.arange(53)
MIXED = np.random.default_rng(0).permutation(53)
NAMES = ["a", "b"]


def text(*columns, header="", rows=COUNT):
    stream = io.StringIO()
    np.savetxt(stream, np.column_stack(columns)[rows], "%.6g", ",", header=header, comments="")
    return stream.getvalue()


def periodic(names):
    return as_variables(dict.fromkeys(names, ml.Periodic()))


def fitted(content, outputs=None, design=DESIGN):
    return design_samples(parse_table(content, Hints()), design, outputs)


def told(content, names=NAMES, points=X, **options):
    table = parse_table(content, Hints(holes=True, names=["run", *names]))
    return study_results(table, names, points, **options)


@pytest.mark.parametrize(
    ("content", "reading"),
    [
        (text(Y, X[:, ::-1]), "column 1: values; column 2: coordinate 2; column 3: coordinate 1"),
        (text(X, Y, 1000 + 10 * COUNT), "1, 2: the nodes; column 3: values; column 4: row numbers"),
        (
            text(COUNT**2, Y, header="job,lift"),
            "1 ('job'): row numbers, ignored; column 2 ('lift')",
        ),
        (text(MIXED, X, Y, header=",p,q,u"), "column 1: row numbers"),
        (text(MIXED, COUNT, Y, header=",case,u"), "columns 1, 2 ('case'): row numbers"),
        (text(X[:, 0], Y, header="x,u"), "column 1 ('x'): coordinate 1"),
        (text(COUNT % 27, X, Y), "column 1: row numbers"),
    ],
    ids=range(7),
)
def test_fit_tells_values_from_counters_and_coordinates(content, reading):
    samples = fitted(content)
    assert_allclose(samples.values, Y, rtol=1e-5)
    assert reading in samples.reading


def test_outputs_that_resemble_counters_or_coordinates_are_kept():
    steps, zeros = np.rint(LATTICE.nodes()[:, 0]), 0 * Y
    unit = Design(DESIGN.index_set, "single", LATTICE, None)
    assert fitted(text(steps, zeros, np.rint(5 * Y), Y / 3), design=unit).values.shape == (53, 4)
    assert_allclose(fitted(text(X, X[:, 0])).values, X[:, 0], rtol=1e-5)
    assert_allclose(fitted(text(X[:, 0])).values, X[:, 0], rtol=1e-5)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(Y, X, rows=MIXED), "columns 2, 3 should hold the coordinates.*order"),
        (text(Y, X, rows=[*range(40), 41, 40, *range(42, 53)], header="u,p,q"), r"41 \(line 42\)"),
        (text(X, Y, rows=[0, 0, *range(2, 53)]), "row 2 is not at the design's node"),
        (text(X[:, 0], X[MIXED, 1], Y), "columns 1, 2 should hold"),
        (text(LATTICE.nodes(), Y, header="x,y,u"), "should hold the coordinates"),
        (text(Y, COUNT + 1, rows=MIXED), "column 2 seems to number the rows, but is out of order"),
        (text(COUNT, X), "the nodes themselves"),
    ],
    ids=range(7),
)
def test_fit_refuses_rows_that_are_not_the_nodes_in_order(content, message):
    with pytest.raises(ValueError, match=message):
        fitted(content)


def test_what_cannot_be_told_is_refused_and_the_advice_works():
    for content in (text(X[:, 1], Y), text(MIXED, Y, header=",u")):
        with pytest.raises(ValueError, match="column 1 .*--outputs"):
            fitted(content)
        assert_allclose(fitted(content, ["2"]).values, Y, rtol=1e-5)
    with pytest.raises(ValueError, match=r"no column of numbers is 'v'.*2 \('u'\)"):
        fitted(content, ["v"])
    with pytest.raises(ValueError, match="in their order"):
        fitted(text(X, Y, rows=MIXED), ["3"])


@pytest.mark.parametrize(
    "content",
    [
        text(Y, X[:, ::-1], header="u,B [Pa],a", rows=MIXED[:20]),
        text(COUNT, Y, header="%run,u", rows=MIXED[:20]),
        text(MIXED, Y, X, header=",u,?,?", rows=MIXED[:20]),
        text(Y, COUNT, X[:, ::-1], rows=MIXED[:20]),
        text(COUNT, Y, rows=MIXED[:20]),
        text(COUNT, X, Y, header="Study 7,,,\nrun,a,b,u\n,m,Pa,N", rows=MIXED[:20]),
        "".join(text(COUNT, Y, header="run,u", rows=part) for part in np.split(MIXED[:20], 10)),
    ],
    ids=range(7),
)
def test_tell_finds_the_runs(content):
    results = told(content)
    assert_array_equal(results.runs, MIXED[:20])
    assert (np.abs(results.values[:, 0] - Y[results.runs]) <= results.rounding[:, 0]).all()
    assert results.values.shape == (20, 1)
    assert results.rounding.max() < 1e-5


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (text(MIXED, X, Y, header="run,a,b,u"), "line 2: run .*another study"),
        (text(X + np.array([1e-3, 0]), Y, header="a,b,u"), "line 2: the point .*never asked"),
        (text(COUNT + 1, Y, header="run,u"), "line 54: run 53 was never asked"),
        (text(COUNT, X + 0.01 * np.ptp(BOX, axis=1), Y), "another study"),
        (text(COUNT, Y, header=",u"), "no column holds the run numbers"),
        (text(COUNT + 1, Y, rows=COUNT[:9]), "no column holds the run numbers"),
        (text(COUNT, X, header="run,a,b"), "no column holds a value"),
        ("run,u\n0,1.5\n,2.5\n", "line 3: column 1 .*has no run number"),
        ("run,u\n0,1.5\n1,2.5.1\n", "line 3: '2.5.1' is not a number"),
    ],
    ids=range(9),
)
def test_tell_refuses_what_it_cannot_place(content, message):
    with pytest.raises(ValueError, match=message):
        told(content)


def test_failed_runs_are_holes_and_notes_are_ignored():
    rows = ["run;why;u", "4;;", '5;"a; b\nc";1,5', "6;#3 again;FAILED", "7;12;#N/A", "8;x;-2", "9"]
    results = told("\n".join(rows) + "\n")
    assert_array_equal(results.values[:, 0], [np.nan, 1.5, np.nan, np.nan, -2, np.nan])
    assert (results.lines.tolist(), results.output_names) == ([2, 3, 5, 6, 7, 8], ("u",))


def test_a_constant_is_not_taken_for_a_coordinate_with_few_digits():
    box = np.array([[1e-3, 2e-3], [85_000.0, 85_050.0]])
    x = box[:, 0] + LATTICE.nodes() * np.ptp(box, axis=1)
    constants = np.tile([0, 85_000], (53, 1))
    design = Design(DESIGN.index_set, "single", LATTICE, box)
    assert_array_equal(fitted(text(constants, x), design=design).values, constants)


def test_tell_keeps_outputs_that_are_integers_even_if_sorted_by_them():
    large = np.rint(1e5 * Y)
    results = told(text(COUNT, large, Y, header="run,stress,u", rows=np.argsort(Y)))
    assert results.output_names == ("stress", "u")
    assert_array_equal(told(text(COUNT, COUNT, header="run,u")).values[:, 0], COUNT)


def test_tell_ignores_a_column_with_units():
    assert told("run,u,took\n4,0.5,3.2 s\n2,1.5,14.0 s\n").output_names == ("u",)


def test_thousands_of_columns_that_may_be_run_numbers_are_not_all_tried():
    with pytest.raises(ValueError, match="too many columns"):
        told("7," * 2000 + "\n" + "9," * 2000)


def test_the_largest_numbers_are_values_like_any_other():
    huge = 1.7e308 * (-1) ** COUNT
    assert_array_equal(fitted(text(X, huge)).values, huge)
    assert_array_equal(told(text(COUNT, huge, header="run,u")).values[:, 0], huge)
    with pytest.raises(ValueError, match="never asked"):
        told(text(huge, -huge, Y, header="a,b,u"))


def test_points_that_their_digits_cannot_tell_apart_are_refused():
    points = np.array([[1000.1], [1000.2], [1003.0]])
    with pytest.raises(ValueError, match="too few digits to tell run [01] from run [01]"):
        told("a,u\n1000,0.5\n1003,0.25\n", ["a"], points)


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".txt"])
@pytest.mark.parametrize(
    "names", [["=A1", "-x"], ["長さ", "wall; load"], ["2", "nan"], ["% yield", "'=b"], ["A", "a"]]
)
def test_titles_stay_text_and_come_back(suffix, names):
    stream = io.BytesIO()
    blocks = [np.column_stack([COUNT, X[:, ::-1], Y])]
    write_table(stream, suffix, 53, blocks, titles=["run", *names[::-1], "@u"], numbered=True)
    header, first = stream.getvalue().decode().splitlines()[:2]
    assert all(header[n - 1] == "'" for n, mark in enumerate(header) if mark in "=@-")
    assert first[0] == "0" and first[1] in ",\t "
    table = parse_table(decode(stream.getvalue()), Hints(names=["run", *names]))
    assert_array_equal(table_points(table, periodic(names))[0], X)
    assert study_results(table, names, X).output_names == ("@u",)


@pytest.mark.parametrize("separator", [",", "\t", " "])
@pytest.mark.parametrize("columns", [["x", "y"], None])
def test_the_row_labels_of_pandas_are_no_data(tmp_path, separator, columns):
    frame = pd.DataFrame(X, columns=columns).iloc[MIXED[:9]]
    frame.to_csv(tmp_path / "frame.csv", sep=separator)
    content = (tmp_path / "frame.csv").read_text()
    assert_array_equal(
        table_points(parse_table(content, Hints()), periodic(["x0", "x1"]))[0], X[MIXED[:9]]
    )
    assert_array_equal(ml.read_values(tmp_path / "frame.csv"), X[MIXED[:9]])


def test_eval_takes_columns_by_name_or_says_what_is_missing():
    variables = as_variables({"a": (1 / 3, 2), "b": 2 / 3, "c": ml.Periodic()})

    def points(content, skip_rows=None, **options):
        table = parse_table(content, Hints(names="abc", skip_rows=skip_rows))
        return table_points(table, variables, **options)[0].tolist()

    assert points("label,c,u,a\nfirst,3,9,1\n") == [[1, 2 / 3, 3]]
    assert points("0.333333 0.666667 5\n") == [[1 / 3, 2 / 3, 5]]
    with pytest.raises(ValueError, match="no column of numbers has the title 'c'"):
        points("a,b,d\n1,2,3\n")
    with pytest.raises(ValueError, match="line 3: variable 'a' is 0.33, outside.*--extrapolate"):
        points("a,c\n1,0.5\n0.33,0.5\n")
    assert points("a,c\n0.33,0.5\n", extrapolate=True) == [[0.33, 2 / 3, 0.5]]
    with pytest.raises(ValueError, match="title 'a', 'c'.*skip_rows"):
        points("p,q,r\n1,0.666667,3\n")
    assert points("p,q,r\n1,0.666667,3\n", skip_rows=1) == [[1, 2 / 3, 3]]


@pytest.mark.parametrize("content", ["t\n1.5\n2.5\n3\n", "1.5\n2.5\n3\n", ",a,b\n0,1.5,2\n1,2,3\n"])
def test_too_few_columns_are_never_made_into_points(content):
    with pytest.raises(ValueError, match="needs 3 columns"):
        table_points(parse_table(content, Hints()), periodic(["x0", "x1", "x2"]))


def test_any_layout_gives_the_clean_values_or_a_refusal_with_its_cause():
    right = 0
    for seed in range(120):
        rng = np.random.default_rng(seed)
        values = np.column_stack([Y, 40 * np.sin(Y)])[:, : rng.integers(1, 3)]
        shuffle = seed % 3 == 0
        written = random_layout(rng, X, NAMES, values, shuffle=shuffle)
        shows_order = written.has_points or written.has_counter
        try:
            result = fitted(decode(written.content)).values
        except ValueError as error:
            assert shuffle and shows_order and "order" in str(error), seed
        else:
            assert not (shuffle and shows_order), seed
            assert_array_equal(result.reshape(53, -1), written.values, str(seed))
            right += 1

        values[rng.random(53) < 0.1] = np.nan
        written = random_layout(rng, X, NAMES, values, shuffle=True)
        try:
            results = told(decode(written.content))
        except ValueError as error:
            is_placed = written.has_points or written.has_counter
            assert not (written.has_header and is_placed) and "column" in str(error), seed
        else:
            assert_array_equal(results.runs, written.rows, str(seed))
            assert_array_equal(results.values, written.values, str(seed))
            right += 1
    assert right > 160
