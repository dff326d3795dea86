"""`learn --table` and `tell --add`: runs that were never asked for."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from study_commands import call_fixture, read_rows, write_rows  # noqa: F401

import multilattice as ml

ALLOYS = {"steel": 0.0, "cast iron": 1.0, "Al, 6061": 2.0}
HEADER = ["t", "alloy", "w", "stress"]
ADD = "tell s.npz runs.csv --add --no-fit --outputs stress"


def stress(t, alloy, w):
    return 3 * float(t) + ALLOYS[alloy] + float(w)


def old_runs(count=24, seed=0):
    t, w = np.random.default_rng(seed).random((2, count)).round(4).tolist()
    rows = [[t[n], [*ALLOYS][n % 3], w[n]] for n in range(count)]
    return [[*row, round(stress(*row), 6)] for row in rows]


def stored():
    study = ml.load("s.npz")
    columns = [axis.cells(x) for axis, x in zip(study.variables.axes, study.points.T, strict=True)]
    return [list(row) for row in zip(*columns, study.values.tolist(), strict=True)]


def test_a_spreadsheet_becomes_indices_and_goes_on_with_more_runs(call):
    runs = old_runs(30)
    rows = [
        [f"R{n}", "2024-03-01", *row, "ok", "see mail" * (n == 4)] for n, row in enumerate(runs)
    ]
    write_rows("runs.csv", [["Brackets"], ["name", "day", *HEADER, "status", "notes"], *rows])
    printed = call("learn --table runs.csv --outputs stress -o result.npz --json")
    facts = json.loads(printed.out)
    assert facts["variables"] == HEADER[:3]
    assert "column 4 ('alloy'): category" in printed.err
    spans = np.ptp([[row[0], row[2]] for row in runs], axis=0)
    variances = np.array([9 * spans[0] ** 2 / 12, 2 / 3, spans[1] ** 2 / 12])
    np.testing.assert_allclose(facts["sobol_total"], variances / variances.sum(), atol=0.01)
    assert (
        np.shape(facts["sobol_total_error"]) == np.shape(facts["sobol_first_order_error"]) == (3,)
    )
    assert 0 <= facts["mean_error"] < 0.1

    call("ask result.npz --adaptive --samples 4 -o first.csv")
    assert "4 runs still out" in call("ask result.npz --adaptive --samples 2 -o second.csv").err
    header, *more = read_rows("first.csv") + read_rows("second.csv")[1:]
    assert [int(row[0]) for row in more] == [*range(30, 36)]
    write_rows("more.csv", [[*header, "stress"], *([*row, stress(*row[1:])] for row in more)])
    call("tell result.npz more.csv")
    p = ml.load("result.npz")
    assert p.num_samples == ml.load("result.study.npz").num_samples == 36

    values, bars = np.loadtxt(call("eval result.npz more.csv --error-bars").out.splitlines()).T
    np.testing.assert_allclose(values, [stress(*row[1:]) for row in more], atol=0.01)
    points = ml.load("result.study.npz").points[30:]
    np.testing.assert_allclose(bars, p.error_bar(points))
    lower = call("eval result.npz more.csv --error-bars --level 0.5").out.splitlines()
    np.testing.assert_allclose(np.loadtxt(lower)[:, 1], p.error_bar(points, 0.5))

    Path("result.npz").unlink()  # The study has runs that the table lacks.
    error = call("learn --table runs.csv --outputs stress -o result.npz", 1).err
    assert "result.study.npz exists" in error


@pytest.mark.parametrize(
    ("delimiter", "decimal", "encoding"),
    [(",", ".", "utf-8"), (";", ",", "cp1252"), ("\t", ",", "utf-16"), (" ", ".", "utf-8")],
)
def test_dialects(call, delimiter, decimal, encoding):
    runs = old_runs()
    rows = [[str(cell).replace(".", decimal) for cell in row] for row in runs]
    write_rows("runs.csv", [HEADER, ["mm", "-", "mm", "MPa"], *rows], encoding, delimiter)
    call(ADD)
    assert stored() == runs


@pytest.mark.parametrize(
    ("title", "cell", "reason"),
    [
        ("", lambda n: n, "numbers of runs"),
        ("Sim_ID", lambda n: 1000 + 7 * n * n, "numbers of runs"),
        ("Versuch", lambda n: (5 * n) % 24 + 1, "numbers of runs"),
        ("file", lambda n: f"case_{n}.inp", "text that hardly repeats"),
        ("when", lambda n: f"2024-01-0{1 + n % 2}", "dates"),
        ("start date", lambda n: 45000 + n // 3, "dates"),
        ("comment", lambda n: "ab"[n % 2], "notes"),
        ("seen", lambda n: "by Kim" * (n < 3), "mostly empty"),
        ("solver", lambda _: "abaqus", "always the same"),
    ],
)
def test_columns_that_are_no_inputs(call, title, cell, reason):
    runs = old_runs()
    write_rows("runs.csv", [[title, *HEADER], *([cell(n), *row] for n, row in enumerate(runs))])
    assert f"{reason}, ignored" in call(ADD).err
    assert stored() == runs


def test_choosing_the_columns(call):
    rows = [[*row, row[0] + row[2], 4 + 2 * (n % 2)] for n, row in enumerate(old_runs())]
    write_rows("runs.csv", [[*HEADER, "mass", "bolts"], *rows])
    said = call(ADD).err
    assert "follows an output: columns 5 ('mass'), 6 ('bolts')" in said
    assert "bolts has only a few whole numbers" in said
    for options, names in [
        ("--ignore mass --categories bolts", ("t", "alloy", "w", "bolts")),
        ("--inputs w 1", ("w", "t")),
        ("mass --categories 6", ("t", "alloy", "w", "bolts")),
    ]:
        Path("s.npz").unlink()
        call(f"{ADD} {options}")
        assert ml.load("s.npz").variables.names == names
    assert ml.load("s.npz").variables["bolts"] == ml.Categorical([4, 6])
    assert ml.load("s.npz").output_names == ("stress", "mass")


def test_failed_runs_and_a_row_of_means(call):
    runs = old_runs()
    rows = [[n, *row, row[0], 0] for n, row in enumerate(runs)]
    rows[2][4:], rows[5][4:] = ["", "", 1], [7.0, "", 139]
    rows[8][4] = -9999
    write_rows("runs.csv", [["run", *HEADER, "mass", "exit_code"], *rows, ["Mean", *runs[0], 1, 0]])
    said = call(f"{ADD} --failure-codes -9999").err
    assert "line 26 is left out" in said
    study = ml.load("s.npz")
    assert (study.variables.names, study.failed.tolist()) == (("t", "alloy", "w"), [2, 5, 8])
    assert study.num_samples == 24


@pytest.mark.parametrize(("column", "cell"), [(0, "tbd"), (0, ""), (2, "#N/A"), (1, "")])
def test_a_stray_cell_costs_its_run_and_makes_no_category(call, column, cell):
    runs = old_runs()
    runs[6][column] = cell
    write_rows("runs.csv", [HEADER, *runs])
    assert f"warning: line 8: column {column + 1}" in call(ADD).err
    assert stored() == runs[:6] + runs[7:]


@pytest.mark.parametrize("place", [5, 12])
@pytest.mark.parametrize("line", [HEADER, ["second campaign"]])
def test_tables_that_were_joined(call, place, line):
    runs = old_runs()
    write_rows("runs.csv", [HEADER, *runs[:place], line, *runs[place:]])
    call(ADD)
    assert stored() == runs


def test_two_spellings_of_a_label_get_a_warning(call):
    runs = old_runs()
    runs[3][1] = "Steel"
    write_rows("runs.csv", [HEADER, *runs])
    assert "'Steel' and 'steel' are taken for two labels" in call(ADD).err


def test_labels_that_are_partly_numbers_need_the_option(call):
    labels = ["304", "316L", "1D2", "410"]
    runs = [[row[0], labels[n % 4], *row[2:]] for n, row in enumerate(old_runs())]
    write_rows("runs.csv", [HEADER, *runs])
    assert "--categories" in call(ADD, 1).err
    call(f"{ADD} --categories alloy")
    assert stored() == runs


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("", "--outputs; the table has columns 1 ('t')"),
        ("--outputs strain", "no column is 'strain'"),
        ("--outputs stress --inputs t stress", "'stress' is named twice"),
        ("--outputs stress --ignore t w alloy", "no column is an input"),
        ("--outputs stress --variables narrow.txt", "line 2: variable 't' is 0.637, outside"),
        ("--outputs stress --variables other.txt", "no column has the title 'h'"),
        ("--variables few.txt", "line 3: in column 2 ('alloy'), 'cast iron' is none of the labels"),
    ],
)
def test_refusals_write_nothing(call, options, cause):
    write_rows("runs.csv", [HEADER, *old_runs()])
    Path("narrow.txt").write_text("t 0 0.5\nw 0 1\n")
    Path("other.txt").write_text("t 0 1\nh 0 1\n")
    Path("few.txt").write_text("t 0 1\nw 0 1\nalloy steel|brass NA categorical\n")
    assert cause in call(f"learn --table runs.csv -o r.npz {options}", 1).err
    assert not list(Path().glob("*.npz"))


def test_options_of_the_other_source_are_refused(call):
    assert "--rtol applies only" in call("learn --table runs.csv --rtol 0.1 -o r.npz", 2).err
    assert "needs --variables" in call("learn --command true -o r.npz", 2).err
    assert "only with --add" in call("tell s.npz runs.csv --ignore a", 1).err
    assert "between 0 and 1" in call("eval r.npz at.csv --error-bars --level 95", 2).err


def test_arrays_and_several_tables(call):
    numbers = np.random.default_rng(1).random((12, 3))
    np.save("a.npy", numbers[:6])
    np.savetxt("b.txt", numbers[6:])
    call("tell s.npz a.npy b.txt --add --outputs 3 --no-fit")
    assert stored() == numbers.tolist()


def test_a_table_that_grows_is_added_again(call):
    Path("v.txt").write_text('t 0 1\nalloy steel "cast iron" "Al, 6061" categorical\nw 0 1\n')
    runs = old_runs()
    runs += [runs[0], [*runs[1][:3], 9.0], [*old_runs(1, 1)[0][:3], ""]]  # Repeats, and a failure
    write_rows("runs.csv", [HEADER, *runs])
    call(f"{ADD} --variables v.txt")
    before = Path("s.npz").read_bytes()
    assert "Took 0 runs, 27 more in the study already" in call(ADD).err
    assert Path("s.npz").read_bytes() == before
    write_rows("new.csv", [HEADER, *old_runs(9, 3)])
    assert "--add" in call("tell s.npz new.csv", 1).err

    call("ask s.npz --samples 5 -o more.csv")
    asked = [[*row[1:], stress(*row[1:])] for row in read_rows("more.csv")[1:]]
    short = [[f"{float(t):.6g}", alloy, f"{float(w):.6g}", y] for t, alloy, w, y in asked]
    write_rows("old.csv", [HEADER, *runs])
    runs[-1][3] = 2.5
    write_rows("runs.csv", [HEADER, *old_runs(2, 2), *short, *runs[::-1]])
    call(ADD)
    call("tell s.npz runs.csv old.csv --add --no-fit")
    study = ml.load("s.npz")
    assert (study.num_samples, len(study.missing), len(study.failed)) == (29 + len(asked), 0, 0)
    assert study.values[26] == 2.5


def test_runs_far_from_zero_or_over_decades_stay_apart(call):
    Path("v.txt").write_text("x 1000000 1000001\nk 1e-9 1 NA logunif\n")
    header = ["x", "k", "stress"]
    write_rows("runs.csv", [header, [1000000.1, 1e-8, 1.0], [1000000.9, 0.5, 2.0]])
    call(f"{ADD} --variables v.txt")
    write_rows("runs.csv", [header, [1000000.2, 1e-8, 1.0], [1000000.1, 2e-8, 1.0]])
    call(ADD)
    assert ml.load("s.npz").num_samples == 4


def test_options_cannot_change_the_variables_of_a_study(call):
    write_rows("runs.csv", [[*HEADER, "n"], *([*row, n % 4] for n, row in enumerate(old_runs()))])
    options = "--inputs t alloy w --categories n"
    call(f"{ADD} {options}")
    assert "Took 0 runs" in call(f"{ADD} {options}").err
    assert "differ in column 3 ('w')" in call(f"{ADD} --categories w", 1).err
    assert "differ in column 5 ('n')" in call(f"{ADD} --inputs t alloy w", 1).err


@pytest.mark.parametrize(("title", "warns"), [("teeth", True), ("id", False), ("", False)])
def test_a_sweep_that_looks_like_run_numbers_gets_a_warning(call, title, warns):
    write_rows("runs.csv", [[title, *HEADER], *([n, *row] for n, row in enumerate(old_runs(), 1))])
    assert ("seems to number the runs" in call(ADD).err) == warns


def test_gaps_in_a_category_do_not_ask_for_the_option(call):
    rows = [[t, alloy.replace("steel", "NA"), w, y] for t, alloy, w, y in old_runs()]
    write_rows("runs.csv", [HEADER, *rows])
    assert call(ADD, 1).err.endswith("name the column with --ignore\n")


@pytest.mark.parametrize("add", ["", "--add"])
@pytest.mark.parametrize("place", [3, 5, 9])
def test_rows_with_notes_between_settings_and_a_repeated_header(call, add, place):
    learner = ml.Learner({"x": (0, 1)}, rng=0)
    rows = [["checked", x, 2 * x] for x in learner.ask(12)[:, 0].tolist()]
    ml.save("s.npz", learner)
    header = ["note", "x", "y"]
    write_rows("runs.csv", [["scale", 0.5, 0.5], header, *rows[:place], header, *rows[place:]])
    call(f"tell s.npz runs.csv --no-fit {add}")
    assert ml.load("s.npz").values.ravel().tolist() == [row[2] for row in rows]


@pytest.mark.skipif(os.name != "posix", reason="needs /dev/null")
def test_the_result_may_be_thrown_away(call):
    write_rows("runs.csv", [HEADER, *old_runs()])
    assert "Sobol indices" in call("learn --table runs.csv --outputs stress -o /dev/null").out


def test_ids_that_repeat_are_not_lost_in_silence(call):
    rows = [[*row, 1 + n % 4] for n, row in enumerate(old_runs())]
    write_rows("runs.csv", [["t", "alloy_id", "w", "stress", "bolt_id"], *rows])
    assert "warning: column 5 ('bolt_id') is left out" in call(ADD).err
    assert ml.load("s.npz").variables.names == ("t", "alloy_id", "w")
