"""Labels and counts in the tables and the commands of a study."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from study_commands import call_fixture, read_rows, write_rows  # noqa: F401

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._cli.template import Template

LABELS = [
    *("cast iron", "a,b;c", '1/2" pipe', "it's", "=1+1", "-x", "$(touch hit)", "`touch hit`"),
    *("5 % Cr", "#8", "none", "failed", "1D2", "304", "316L", "(1,2)", "NA", "Stahl ä", "*"),
]
VARIABLES = {"alloy": ml.Categorical(LABELS), "n": stats.randint(4, 9), "x": (0, 1)}


@pytest.mark.parametrize(("suffix", "delimiter"), [("csv", ","), ("tsv", "\t"), ("txt", " ")])
def test_labels_go_out_and_come_back(call, suffix, delimiter):
    ml.save("s.npz", ml.Learner(VARIABLES, rng=0))
    call(f"ask s.npz --samples 60 -o points.{suffix}")
    header, *lines = Path(f"points.{suffix}").read_text("utf-8").splitlines()
    points = ml.load("s.npz").points
    assert len({*points[:, 0]}) == len(LABELS)
    rows = [f"{line}{delimiter}{n + 0.5}\n" for n, line in enumerate(lines)]
    Path("back").write_text("".join([f"{header}{delimiter}y\n", *rows]), "utf-8")
    call("tell s.npz back --no-fit")
    np.testing.assert_array_equal(ml.load("s.npz").values, np.arange(len(points)) + 0.5)
    said = call("tell s.npz back --add --no-fit").err
    assert "Took 0 runs" in said


def test_cells_are_labels_and_whole_numbers_and_are_checked(call):
    ml.save("s.npz", ml.Learner(VARIABLES, rng=0))
    call("ask s.npz --samples 60 -o points.csv")
    header, *rows = read_rows("points.csv")
    assert {row[1] for row in rows} == {"'" * (label[0] in "=-") + label for label in LABELS}
    assert {row[2] for row in rows} == {*"45678"}
    # Without the run numbers and the quotes, and with a label in front
    write_rows("back.csv", [[*header[1:], "y"], *([*row[1:], row[0]] for row in rows[::-1])])
    call("tell s.npz back.csv --no-fit --outputs y")
    np.testing.assert_array_equal(ml.load("s.npz").values, np.arange(len(rows)))
    run, alloy, n, x = next(row for row in rows if row[1] == "cast iron")
    for row, cause in [
        ([run, "a,b;c", n, x], "has alloy = 'cast iron', but column 2 ('alloy') has 'a,b;c'"),
        ([run, alloy, int(n) + 1, x], f"has n = {n}, but"),
        ([run, "wood", n, x], "line 2: in column 2 ('alloy'), 'wood' is none of the labels"),
    ]:
        write_rows("back.csv", [[*header, "y"], [*row, run]])
        assert cause in call("tell s.npz back.csv --outputs y", 1).err


def test_eval_where_all_variables_are_categories(call):
    variables = {"a": ml.Categorical(["p", "q r"]), "b": ml.Categorical(["u", "v", "w"])}
    learner = ml.Learner(variables, rng=0)
    points = np.array([[a, b] for a in range(2) for b in range(3)] * 3, float)
    learner.add(points, points @ [10, 1])
    ml.save("r.npz", learner.approximation)
    Path("at.csv").write_text("b,a\nw,q r\nV,p\n")
    np.testing.assert_allclose(
        np.loadtxt(call("eval r.npz at.csv").out.split()), [12, 1], atol=0.05
    )
    Path("at.csv").write_text("b,a\nw,\n")
    assert "line 2: column 2 ('a') has no label" in call("eval r.npz at.csv", 1).err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")
@pytest.mark.parametrize(
    "command",
    [
        "printf [%s] {alloy} {n}",
        "sh -c 'printf [%s] {alloy} {n}'",
        """env A=1 sh -ec 'printf [%s] "{alloy}" {n}'""",
        '''sh -c "printf [%s] '{alloy}' {n}"''',
        """sh -c 'printf %s "$(printf [%s] {alloy} {n})"'""",
        """sh -c 'printf [%s] "$@"' sh {alloy} {n}""",
    ],
)
def test_a_label_stays_text_in_a_command(command, tmp_path):
    template = Template(command, as_variables({"alloy": VARIABLES["alloy"], "n": VARIABLES["n"]}))
    for place, label in enumerate(LABELS):
        arguments = template.arguments([place, 5.0])
        printed = subprocess.run(arguments, capture_output=True, cwd=tmp_path, check=True).stdout
        assert printed.decode() == f"[{label}][5]"
    assert not list(tmp_path.iterdir())


@pytest.mark.skipif(sys.platform == "win32", reason="needs env")
def test_no_label_is_left_to_an_interpreter_with_other_rules():
    with pytest.raises(ValueError, match="pwsh could run the label 'cast iron'"):
        Template("env pwsh solver {alloy} {n} {x}", as_variables(VARIABLES))


def test_learn_runs_a_program_adaptively(call):
    Path("v.txt").write_text('alloy steel "cast iron" categorical\nn 1 3 NA integer\nx 0 1\n')
    script = 'BEGIN { print (ARGV[1] == "cast iron") + ARGV[2] * ARGV[3] }'
    options = ["--variables", "v.txt", "--adaptive", "--max-samples", "30", "--seed", "0"]
    command = f"awk '{script}' {{alloy}} {{n}} {{x}}"
    said = call(["learn", "--command", command, *options, "-o", "r.npz"]).err
    assert "alloy is categorical: 'steel', 'cast iron'" in said
    assert ml.load("r.npz").mean == pytest.approx(1.5, abs=0.01)
