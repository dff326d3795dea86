"""Status columns, headers of several rows, and outputs that are named like a variable."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import multilattice as ml
from multilattice._cli import main
from multilattice._files.tables.layout import Hints
from multilattice._files.tables.parser import parse_table
from multilattice._files.tables.results import study_results
from multilattice._files.tables.samples import design_samples
from multilattice._files.text import decode
from multilattice._fixed.design import Design

pytestmark = pytest.mark.filterwarnings("error")

X = np.random.default_rng(0).uniform([0, 1], [10, 2], (12, 2))
Y = np.column_stack([300 + X[:, 0] * X[:, 1], np.sin(X[:, 0])])
RUNS = np.arange(12)
FAILED = RUNS % 5 == 0
# The title, the cell of a good run, and that of a failed one
STATUSES = [
    ("status", "ok", "failed"),
    ("Status", "", "ERROR"),
    ("solver_status", "converged in 12 steps", "did not converge"),
    ("State", "COMPLETED", "OUT_OF_MEMORY"),
    ("outcome", "no errors", "TimeLimit"),
    ("status", "True", "False"),
    ("Status", "erfolgreich", "abgebrochen"),
    ("result", "success", "unsuccessful"),
    ("solver", "converged", "diverged"),
    ("converged", "1", "0"),
    ("newton_converged", "yes", "no"),
    ("not_converged", "0", "1"),
    ("Konvergiert", "ja", "nein"),
    ("status", "ok", "I/O error"),
    ("statut", "réussi", "échoué"),
    ("passed", "True", "False"),
    ("is_valid", "yes", "no"),
    ("Success", "TRUE", "FALSE"),
    ("ok", ".T.", ".F."),
    ("failed", "0", "1"),
    ("hasCrashed", "false", "true"),
    ("timed out", "0", "1"),
    ("exit_code", "0", "137"),
    ("ExitCode", "0:0", "0:9"),
    ("returncode", "0.0", "-11.0"),
    ("error", "None", "the mesh is tangled"),
    ("error", "0", "1"),
    ("status", "\x1b[32mok\x1b[0m", "\x1b[31mfailed\x1b[0m"),
]


def text(header, *columns, delimiter=","):
    rows = zip(*(np.asarray(column).tolist() for column in columns), strict=True)
    return header + "\n" + "".join(delimiter.join(map(str, row)) + "\n" for row in rows)


def told(content, **options):
    table = parse_table(content, Hints(holes=True, names=["run", "t", "k"]))
    return study_results(table, "tk", X, **options)


def with_status(title, good, bad):
    return text(f"run,u,{title}", RUNS, Y[:, 0] * ~FAILED, np.where(FAILED, bad, good))


@pytest.mark.parametrize("status", STATUSES, ids=str)
def test_a_status_makes_runs_failed(status):
    results = told(with_status(*status))
    assert_array_equal(results.values, np.where(FAILED, np.nan, Y[:, 0])[:, None])
    assert f"({status[0]!r}): status, 3 failed" in results.reading


@pytest.mark.parametrize(
    "status",
    [
        ("status", "ok", "running"),
        ("status", "ok", ""),
        ("status", "ok", "finished with errors"),
        ("status", "7", "7"),
        ("note", "fine", "the second attempt failed too"),
        ("check", "pass", "fail"),
        ("flag", "False", "False"),
        ("solver", "optimal", "infeasible"),
        ("termination", "converged", "stalled"),
        ("label", "crash_test_1", "crash_test_1"),
        ("status", "✅", "✅"),
    ],
    ids=str,
)
def test_an_unclear_status_is_named_and_fails_no_run(status):
    with pytest.warns(UserWarning, match=f"{status[0]}.* has '{status[2]}'.*used all the same"):
        assert_array_equal(told(with_status(*status)).values[:, 0], Y[:, 0] * ~FAILED)


def test_a_missing_exit_code_leaves_the_others_their_meaning():
    with pytest.warns(UserWarning, match="'rc'.* has 'nan'"):
        results = told("run,u,rc\n0,1.5,0\n1,0,2\n2,2.5,nan\n")
    assert_array_equal(results.values, [[1.5], [np.nan], [2.5]])


def test_the_zeros_of_failed_runs_do_not_hide_the_decimal_comma():
    results = told("run;u;ok\n9;1,5;yes\n1;0;no\n2;0;no\n3;0;no\n")
    assert_array_equal(results.values[:, 0], [1.5, np.nan, np.nan, np.nan])


def test_codes_that_no_title_explains_are_never_fitted_in_silence():
    with pytest.raises(ValueError, match="'status'.* has '0', '1'.*exit_code.*--outputs"):
        told(with_status("status", "0", "1"))
    for title in ("flag", "istat", "beam_failed"):
        with pytest.warns(UserWarning, match=f"'{title}'.*fitted as an output"):
            assert told(with_status(title, "0", "1")).output_names == ("u", title)


def test_an_output_may_have_the_title_of_a_status():
    assert told(text("run,u,error", RUNS, *Y.T)).output_names == ("u", "error")
    assert_array_equal(told(text("run,failed", RUNS, 1 * FAILED)).values[:, 0], FAILED)
    for option in ("outputs", "known"):
        results = told(with_status("failed", "0", "1"), **{option: ["u", "failed"]})
        assert_array_equal(results.values[:, 1], FAILED)


@pytest.mark.parametrize("title", ["failed", "error"])
def test_a_flag_that_may_be_an_output_takes_no_value_in_silence(title):
    with pytest.warns(UserWarning, match=f"'{title}'.*if it is an output.*--outputs"):
        results = told(text(f"run,u,{title}", RUNS, Y[:, 0], 1 * FAILED))
    assert_array_equal(np.isnan(results.values[:, 0]), FAILED)


def test_a_design_takes_no_failed_run(tmp_path):
    design = Design(ml.l1_ball(2, 1), "single", ml.Lattice([1, 5], 12), None)
    table = parse_table(with_status("exit code", "0", "0"), Hints())
    assert_array_equal(design_samples(table, design).values, Y[:, 0] * ~FAILED)
    content = with_status("status", "ok", "failed")
    with pytest.raises(ValueError, match="line 2: the run failed.*'status'"):
        design_samples(parse_table(content, Hints()), design)
    (tmp_path / "values.csv").write_text(content)
    with pytest.warns(UserWarning, match="line 2: the run failed.*'status'"):
        assert ml.read_values(tmp_path / "values.csv").shape == (12, 2)


def test_files_of_one_run_each_and_a_second_try(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    learner = ml.Learner({"t": (0, 1)}, rng=0)
    learner.ask(8)
    ml.save("study.npz", learner)
    files = {"a": "0,,,1", "b": "1,0.5,2.5,0", "c": "2,0,0,9", "d": "3,0,0,1\n3,1.5,3.5,0"}
    for name, rows in files.items():
        (tmp_path / name).write_text(f"run,u,v,rc\n{rows}\n")
    assert main(["tell", "study.npz", *files, "--no-fit"]) == 0
    expected = [[np.nan] * 2, [0.5, 2.5], [np.nan] * 2, [1.5, 3.5]]
    assert_array_equal(ml.load("study.npz").values[:4], expected)


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("case,stress,sag\n-,MPa,mm", "stress sag"),
        ("job,stress,sag\n,ksi,thou", "stress sag"),
        ("run,stress,sag\n1,N/mm^2,1/s", "stress sag"),
        ("run,stress,sag\n-,1,[-]", "stress sag"),
        ("run,stress,sag\n[1],(kg m2),%\n---,---,---", "stress sag"),
        ("# case,stress,sag\n# int,float,float", "stress sag"),
        ("Study 7,,\nin,out,out\nrun,stress,sag", "stress sag"),
        ("case,stress,sag\n-,1,1", "stress sag"),
        ("run,stress,sag\n1,kg/(m s),m", "stress sag"),
        ("run,stress,sag\n,0,0", "stress sag"),
        ("run,stress,sag\n0,0,0", "stress sag"),
        ("run,stress,stress\n,max,min", "stress_max stress_min"),
        ("run,stress,\n,max,min", "stress_max stress_min"),
    ],
)
@pytest.mark.parametrize("delimiter", ",;\t")
def test_headers_of_several_rows(header, names, delimiter):
    results = told(text(header, RUNS, *Y.T).replace(",", delimiter))
    assert_array_equal(results.values, Y)
    assert [name.replace(" ", "_") for name in results.output_names] == names.split()


@pytest.mark.parametrize("index", [False, True, "run"])
@pytest.mark.parametrize("levels", [[[0] * 4], [["", "", "max", "max"]], [[0] * 4, [0.5] * 4]])
def test_the_levels_of_pandas(index, levels):
    columns = pd.MultiIndex.from_arrays([["t", "k", "stress", "sag"], *levels])
    frame = pd.DataFrame(np.hstack([X, Y]), columns=columns)
    frame.index.name = index if index == "run" else None
    if not index and len(levels) > 1:
        with pytest.raises(ValueError, match="line 3: .*never asked"):
            told(frame.to_csv(index=False))
        return
    results = told(frame.to_csv(index=bool(index)))
    assert_array_equal(results.values, Y)
    assert results.output_names == ("stress", "sag")


def test_a_first_run_whose_value_is_zero_is_no_header():
    assert told("run,u\n0,0\n5,1.5\n").runs.tolist() == [0, 5]
    assert told("run,T\n0,0\n5,31.5\n").runs.tolist() == [0, 5]


def test_a_status_in_front_may_look_like_a_missing_number():
    results = told("status,case,u\nok,4,1.5\nERROR,2,0\nERROR,7,0\n")
    assert_array_equal(results.values[:, 0], [1.5, np.nan, np.nan])


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("run,T", [RUNS]),
        ("case,T [K]", [RUNS]),
        ("run,k,T", [RUNS, X[:, 1]]),
        ("t [s],k,T [K]", X.T),
        ("time,K,T", X.T),
    ],
)
def test_an_output_named_like_a_variable(header, columns):
    assert_array_equal(told(text(header, *columns, Y[:, 0])).values, Y[:, :1])
    assert_array_equal(told(text(header + ",u", *columns, *Y.T)).values, Y)


def test_a_namesake_that_may_be_of_another_study_is_refused():
    content = text("run,T,u", RUNS, X[::-1, 0], Y[:, 0])
    with pytest.raises(ValueError, match="another study.*--outputs"):
        told(content)
    assert told(content, outputs=["T", "u"]).output_names == ("T", "u")
    with pytest.raises(ValueError, match="another study"):
        told(text("run,T,K,u", RUNS, *(X + 50).T, Y[:, 0]))


def random_results(rng):
    """Return a file, whether it says which runs it has, and those with their outputs."""

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    delimiter = pick(",", ";", "\t", " ")
    decimal, spec = pick(".", "." if delimiter == "," else ","), pick(".17g", ".7g", ".8E")
    runs = rng.permutation(12)[: rng.integers(5, 13)]
    names = pick(["T"], ["lift", "drag"], ["Größe", "T", "error"])
    shape = (len(runs), len(names))
    values = np.vectorize(lambda x: float(format(x, spec)))(rng.uniform(20, 90, shape))
    values[1:, 1:][rng.random(shape)[1:, 1:] < 0.2] = np.nan
    hole = pick("nan", "#N/A", "" if delimiter != " " else "NA")

    def printed(column):
        return [hole if np.isnan(x) else format(x, spec).replace(".", decimal) for x in column]

    columns, failed = [], np.zeros(len(runs), bool)
    if rng.random() < 0.7:
        title, good, bad = pick(*(status for status in STATUSES if status[0] not in names))
        good, bad = (cell.replace(".0", f"{decimal}0") for cell in (good, bad))
        failed = rng.random(len(runs)) < 0.3
        columns.append([title, "-", *np.where(failed, bad, good or "ok")])
    for name, column in zip(names, np.where(failed[:, None], 0, values).T, strict=True):
        columns.append([name, pick("MPa", "[mm]", "1/s", "m2", "°C"), *printed(column)])
    has_runs, has_points = rng.random(2) < 0.7
    if has_runs:
        columns.append(["run", pick("-", "1"), *runs])
    if has_points:
        columns += [[name, "s", *printed(x)] for name, x in zip("tk", X[runs].T, strict=True)]
    rows = [*zip(*(columns[n] for n in rng.permutation(len(columns))), strict=True)]
    if rng.random() < 0.5:
        del rows[1]
    stream = io.StringIO()
    writer = csv.writer(stream, delimiter=delimiter, lineterminator=pick("\n", "\r\n"))
    writer.writerows([*pick([], [["Results"], []]), *rows])
    content = stream.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252"))
    values[failed] = np.nan
    return content, has_runs or has_points, runs, dict(zip(names, values.T, strict=True))


def test_random_results_are_read_exactly_or_refused_with_the_cause():
    for seed in range(300):
        content, is_placed, runs, outputs = random_results(np.random.default_rng(seed))
        if not is_placed:
            with pytest.raises(ValueError, match="no column holds the run numbers|decimal mark"):
                told(decode(content))
            continue
        results = told(decode(content))
        assert_array_equal(results.runs, runs, str(seed))
        assert set(results.output_names) == set(outputs), seed
        for name, column in zip(results.output_names, results.values.T, strict=True):
            assert_array_equal(column, outputs[name], str(seed))
