import io
import json
import math
import random
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import study_kills
from shell import environment
from study_commands import call_fixture, read_rows, write_rows  # noqa: F401

import multilattice as ml
from multilattice._base.lock import exclusive_lock

VARIABLES = "Länge 1 2\nangle 0 360 NA periodic\n=load 1000 1001\ng 9.81 9.81\n"
ASK = "ask study.npz --variables variables.txt --samples 150 --seed 0 --model sparse -o points.csv"
HEADER = ["run", "Länge", "angle", "'=load", "g", "drag", "lift"]


def solve(name="points.csv"):
    rows = [[int(run), *map(float, point)] for run, *point in read_rows(name)[1:]]
    return [[*r, r[1] ** 2 + math.sin(math.radians(r[2])), r[1] * (r[3] - 999)] for r in rows]


@pytest.fixture
def rows(call):
    Path("variables.txt").write_text(VARIABLES, encoding="utf-8")
    call(ASK)
    return solve()


def tell(call, rows, options="", *, header=HEADER, status=0):
    write_rows("results.csv", [header, *rows])
    return call(f"tell study.npz results.csv {options}", status)


def refusal(call, *arguments, **options):
    before = Path("study.npz").read_bytes()
    printed = tell(call, *arguments, **options, status=1)
    assert Path("study.npz").read_bytes() == before
    assert (printed.out, printed.err.count("\n")) == ("", 1)
    return printed.err


def test_the_points_are_the_learners_with_all_their_digits(rows):
    assert read_rows("points.csv")[0] == HEADER[:5]
    points = ml.Learner(ml.read_variables("variables.txt"), rng=0).ask(150)
    assert [row[:5] for row in rows] == [[run, *x] for run, x in enumerate(points.tolist())]


def test_from_shuffled_parts_to_a_result_with_names(call, rows):
    random.Random(0).shuffle(rows)
    assert f"{len(rows) - 100}" in tell(call, rows[:100], "--no-fit").out
    assert [row[0] for row in csv_of(call("ask study.npz").out)] == sorted(r[0] for r in rows[100:])
    swapped = [[row[0], row[6], row[5]] for row in rows[100:]]
    printed = tell(call, swapped, "-o result.npz", header=["run", "lift", "drag"]).out
    assert all(word in printed for word in ("error estimate", "mean", "Länge", "drag", "lift"))
    result = ml.load("result.npz")
    assert result.output_names == ("drag", "lift")
    assert result.mean == pytest.approx([7 / 3, 2.25])
    assert csv_of(call("ask study.npz --samples 40").out)[0][0] == len(rows)


def test_a_study_has_no_tolerance_to_miss(call, rows):
    assert "converged" not in tell(call, rows, "-o result.npz").out + call("info result.npz").out


@pytest.mark.parametrize(
    ("count", "offset", "warning"), [(4, 0, "indices are rough"), (140, 1, "belongs to run n - 1")]
)
def test_a_poor_fit_gets_one_warning(call, rows, count, offset, warning):
    table = [[row[0] + offset, row[5]] for row in rows[:count]]
    printed = tell(call, table, header=["run", "drag"]).err
    assert printed.count("warning") == printed.count(warning) == 1


def test_a_count_may_have_an_exponent(call, rows):
    assert len(csv_of(call("ask study.npz --samples 2e1").out)) == 20
    assert "invalid integer" in call("ask study.npz --samples 25e-1", 2).err


def test_a_study_in_the_place_of_a_result_is_sent_to_tell(call, rows):
    assert "'tell' with -o" in call("eval study.npz points.csv", 1).err


def csv_of(text):
    return np.loadtxt(io.StringIO(text), delimiter=",", skiprows=1, ndmin=2).tolist()


@pytest.mark.parametrize(("encoding", "order"), [("cp1252", "5301462"), ("utf-16", "253614")])
def test_results_that_went_through_a_spreadsheet(call, rows, encoding, order):
    rows.sort(key=lambda row: row[5])
    cells = [[f"{cell:.6g}".replace(".", ",") for cell in row] for row in rows]
    table = [[*(row[int(k)] for k in order), "geprüft"] for row in [HEADER, *cells]]
    write_rows("sheet.csv", [["Ergebnisse März"], *table], encoding, ";")
    facts = json.loads(call("tell study.npz sheet.csv --json").out)
    assert (facts["missing"], facts["output_names"]) == ([], ["drag", "lift"])
    assert facts["mean"] == pytest.approx([7 / 3, 2.25], rel=1e-5)
    assert np.array(facts["sobol_total"])[1, 0] == pytest.approx(0.5 / (0.5 + 34 / 45), abs=1e-4)

    before = Path("study.npz").read_bytes()
    tell(call, rows, "--no-fit")
    assert Path("study.npz").read_bytes() == before


def test_a_failed_run_can_be_asked_for_and_told_again(call, rows):
    tell(call, [[*rows[3][:5], "", ""]], "--no-fit")
    tell(call, [[*row[:5], "", row[6]] if row[0] in (3, 8) else row for row in rows], "--no-fit")
    tell(call, [[*rows[8][:5], "FAILED", ""]], "--no-fit")
    assert [row[0] for row in csv_of(call("ask study.npz --failed").out)] == [3, 8]
    facts = json.loads(tell(call, [rows[8]], "--no-fit --json").out)
    assert (facts["failed"], facts["missing"]) == ([3], [])


def test_refusals_leave_the_study_as_it_was(call, rows):
    tell(call, rows[:50], "--no-fit")
    call(ASK.replace("study", "other").replace("seed 0", "seed 1").replace("points", "others"))
    others = solve("others.csv")
    assert "another study" in refusal(call, others[50:100])
    assert "another study" in refusal(call, [row[1:] for row in others], header=HEADER[1:])
    assert "never asked" in refusal(call, [*rows[50:], [9999, *rows[0][1:]]])
    assert "different values" in refusal(call, [*rows[50:], [*rows[0][:6], rows[0][6] * 1.001]])
    assert "different values" in refusal(call, [[*rows[0][:6], round(rows[0][6])]])
    assert "drag, lift" in refusal(call, rows[50:], header=[*HEADER[:6], "mass"])
    Path("result.npz").touch()
    assert "--force" in refusal(call, rows[50:], "-o result.npz")
    assert "named twice" in refusal(call, rows[50:], "-o study.npz --force")
    write_rows("good.csv", [HEADER, *rows[50:]])
    assert "results.csv" in refusal(call, others[50:60], "good.csv")


def test_ask_never_replaces_a_study(call, rows):
    before = Path("study.npz").read_bytes()
    assert "--force" in call(ASK, 1).err
    assert "--seed 1" in call(f"{ASK} --force --seed 1", 1).err
    Path("variables.txt").write_text("a 0 1\n", encoding="utf-8")
    assert "other variables" in call(f"{ASK} --force", 1).err
    assert Path("study.npz").read_bytes() == before
    assert "--variables" in call("ask none.npz", 1).err
    assert not list(Path().glob("*none*"))


def test_a_file_cut_inside_its_last_number_stores_no_wrong_value(call, rows):
    text = "run,drag\n" + "".join(f"{row[0]},{row[5]:.15e}\n" for row in rows)
    Path("cut.csv").write_text(text[:-12], encoding="utf-8")
    printed = call("tell study.npz cut.csv --no-fit --json")
    assert json.loads(printed.out)["missing"] == [len(rows) - 1]
    assert printed.err.startswith(f"multilattice: warning: cut.csv: line {len(rows) + 1} is left")


def test_the_files_of_tasks_that_never_ran_are_left_out(call, rows):
    Path("empty.csv").touch()
    write_rows("header.csv", [HEADER])
    assert "empty.csv, header.csv" in tell(call, rows, "empty.csv header.csv --no-fit").err
    assert ml.load("study.npz").num_samples == len(rows)
    assert "empty.csv" in call("tell study.npz empty.csv", 1).err


def test_an_output_that_the_fit_cannot_explain_is_named(call, rows, rng):
    warning = tell(call, [[*row[:6], rng.normal()] for row in rows]).err.splitlines()[-1]
    assert warning.startswith("multilattice: warning: the error of lift is above")


def test_a_title_typed_under_an_ascii_locale(call, rows):
    typed = "Höhe".encode().decode("ascii", "surrogateescape")
    tell(call, rows, f"--no-fit --outputs {typed}", header=[*HEADER[:6], "Höhe"])
    assert ml.load("study.npz")._runs.output_names == ("Höhe",)


def test_standard_input_and_a_variable_called_run(call, monkeypatch):
    def pipe(text):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))

    pipe("run 0 1\nb 0 1\n")
    header, *lines = call("ask study.npz --variables - --samples 40 --seed 0").out.splitlines()
    pipe(f"{header},y\n" + "".join(f"{line},{3 * float(line.split(',')[1])}\n" for line in lines))
    assert json.loads(call("tell study.npz - --json").out)["mean"] == pytest.approx(1.5)


def test_the_model_can_be_changed(call, rows):
    assert json.loads(tell(call, rows, "--json").out)["model"] == "sparse"
    assert json.loads(tell(call, rows, "--json --model products").out)["model"] == "products"


def test_tells_at_once_lose_nothing_on_an_ascii_console(rows):
    ascii_only = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    processes = []
    with exclusive_lock(Path(".study.npz.lock"), ""):
        for part in range(2):
            write_rows(f"part{part}.csv", [HEADER, *rows[part::2]])
            command = ["multilattice", "tell", "study.npz", f"part{part}.csv"]
            processes.append(
                subprocess.Popen(command, env=environment() | ascii_only, stdout=subprocess.PIPE)
            )
        with pytest.raises(subprocess.TimeoutExpired):
            processes[0].wait(1.5)
    for process in processes:
        assert rb"L\xe4nge" in process.communicate()[0]
        assert process.returncode == 0
    assert ml.load("study.npz").num_samples == len(rows)


def test_a_killed_tell_keeps_all_of_its_rows_or_none(tmp_path):
    assert set(study_kills.kill_tells(tmp_path, 1, random.Random(0))) <= {0, 10}


def test_the_manual_shows_what_tell_prints(call):
    manual = (Path(__file__).parents[2] / "docs/command-line.md").read_text(encoding="utf-8")
    Path("variables.txt").write_text(manual.split("END")[1][2:], encoding="utf-8")
    points = csv_of(call("ask study.npz --variables variables.txt --samples 200 --seed 0").out)
    results = [[run, f * x**3 * (2 + math.cos(math.radians(a)))] for run, x, f, a in points]
    shown = manual.split("```text\n")[1].split("```")[0]
    assert tell(call, results, header=["run", "deflection"]).out.endswith(shown)
