import json
import shlex
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pytest
from functions import expected_coefficients, polynomial, smooth
from numpy.testing import assert_allclose, assert_array_equal
from shell import environment, run

import multilattice as ml
from multilattice._cli import main
from multilattice._cli.parser import build_parser

DESIGN = "design --dim 2 --refinement 4 --seed 0 -o design.npz --nodes nodes.txt"
SMALL = "--dim 2 --refinement 4 --seed 0 -o p.npz"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Run a command in this process, and return its output or its one line of error."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])

    def call(command, *, fails=False):
        try:
            status = main(shlex.split(command))
        except SystemExit as stop:
            status = stop.code
        out, err = capsys.readouterr()
        assert (status != 0) == fails, err
        if fails:
            assert (out, err.count("\n")) == ("", 1)
            assert err.startswith("multilattice: error: ")
        return err if fails else out

    yield call
    sys.modules.pop("model", None)


@pytest.fixture
def fitted(cli):
    cli(DESIGN)
    np.savetxt("values.txt", polynomial(np.loadtxt("nodes.txt")))
    cli("fit design.npz values.txt -o result.npz")


def files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.mark.parametrize(
    ("method", "nodes", "read"),
    [
        ("compact", "nodes.txt", np.loadtxt),
        ("multiple", "nodes.csv", lambda name: np.loadtxt(name, delimiter=",")),
        ("single", "nodes.tsv", lambda name: np.loadtxt(name, delimiter="\t")),
        ("sparse_grid", "nodes.npy", np.load),
    ],
)
def test_design_fit_eval_and_info(cli, method, nodes, read):
    problem = f"--dim 2 --level 6 --method {method} --domain -1e0 0 --domain 2 3 --seed 0"
    design = json.loads(cli(f"design {problem} -o design.npz --nodes {nodes} --json"))
    x = read(nodes)
    assert x.shape == (design["nodes"], 2)
    assert ((x >= [-1, 2]) & (x <= [0, 3])).all()
    np.savetxt("values.txt", polynomial(x))
    summary = json.loads(cli("fit design.npz values.txt -o result.npz --json"))
    assert summary == json.loads(cli("info result.npz --json"))
    assert (summary["samples"], summary["variance"]) == (len(x), pytest.approx(10))
    assert summary["sobol_total"] == pytest.approx([1, 0.8])
    p = ml.load("result.npz")
    assert_allclose(p.coefficients, expected_coefficients(p.index_set), atol=1e-11)
    values = ml.read_values(Path("values.txt"))
    cli(f"eval result.npz {nodes} -o predicted.csv")
    assert_allclose(ml.read_values("predicted.csv"), values, atol=1e-10)


@pytest.mark.usefixtures("fitted")
def test_eval_prints_values_and_gradients(cli):
    Path("point.txt").write_text("0 0\n")
    assert float(cli("eval result.npz point.txt")) == pytest.approx(3)
    gradient = cli("eval result.npz point.txt --gradient").split()
    assert [float(cell) for cell in gradient] == pytest.approx([8 * np.pi, 16 * np.pi])


def test_complex_outputs_go_through_text_and_json(cli):
    cli(DESIGN)
    values = np.outer(polynomial(np.loadtxt("nodes.txt")), [1j, 0])
    np.save("values.npy", values)
    output = cli("fit design.npz values.npy -o result.npz --json")
    assert "NaN" not in output
    assert json.loads(output)["mean"][0] == pytest.approx({"real": 0, "imag": 1})
    assert "outputs            2\n" in cli("info result.npz")
    cli("eval result.npz nodes.txt -o predicted.txt")
    assert_allclose(ml.read_values("predicted.txt"), values, atol=1e-11)


@pytest.mark.usefixtures("fitted")
def test_values_may_follow_their_coordinates_but_only_in_order(cli):
    table = np.column_stack([np.loadtxt("nodes.txt").round(4), np.loadtxt("values.txt")])
    np.savetxt("echo.txt", table)
    cli("fit design.npz echo.txt -o echo.npz")
    assert_array_equal(ml.load("echo.npz").coefficients, ml.load("result.npz").coefficients)
    np.savetxt("echo.txt", table[[0, 1, 3, 2, *range(4, len(table))]])
    assert "row 3 " in cli("fit design.npz echo.txt -o other.npz", fails=True)


def test_values_that_are_merely_spread_like_the_nodes_are_values(cli):
    cli("design --dim 1 --radius 2000 --seed 0 -o design.npz --nodes nodes.npy")
    np.save("tent.npy", np.abs(2 * np.load("nodes.npy") - 1))
    summary = json.loads(cli("fit design.npz tent.npy -o result.npz --json"))
    assert summary["mean"] == pytest.approx(0.5, abs=1e-4)


@pytest.mark.usefixtures("fitted")
@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_output_that_is_cut_short_is_never_a_success(unbuffered):
    np.save("points.npy", np.zeros((50_000, 2)))
    with subprocess.Popen(
        [sys.executable, "-m", "multilattice", "eval", "result.npz", "points.npy"],
        env=environment() | {"PYTHONUNBUFFERED": unbuffered},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
    ) as process:
        assert float(process.stdout.readline()) == pytest.approx(3)
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)


def test_oversampling_sets_the_number_of_nodes(cli):
    command = "design --dim 3 --refinement 16 --oversampling 6 -o d.npz --nodes n.npy --json"
    design = json.loads(cli(command))
    assert 5.5 < design["nodes"] / design["frequencies"] < 7


def test_frequencies_and_lattices_come_from_files(cli):
    index_set, lattice = ml.l1_ball(2, 3), ml.Lattice([1, 9], 101)
    np.savetxt("k.csv", index_set.frequencies, delimiter=";", fmt="%d")
    ml.write_lattice("z.txt", ml.Lattice([1, 9, 33], 101))
    ml.save("k.npz", index_set)
    ml.save("z.npz", lattice)
    for options in ("--frequencies k.csv --lattice z.txt", "--frequencies k.npz --lattice z.npz"):
        cli(f"design {options} -o design.npz --nodes nodes.txt --force")
        assert ml.load("design.npz").index_set == index_set
        assert_array_equal(np.loadtxt("nodes.txt"), lattice.nodes())
    assert json.loads(cli("info k.npz --json")) == {
        "kind": "index_set",
        "dim": 2,
        "frequencies": 25,
    }
    assert json.loads(cli("info z.npz --json"))["nodes"] == 101


@pytest.mark.parametrize(
    "options", ["model:f", "./model.py:f --pointwise --checkpoint run", "model:f --processes 2"]
)
def test_approximate(cli, options):
    Path("model.py").write_text(
        "from functions import smooth\nprint('loading')\nf = lambda x: print('hi') or smooth(x)\n"
    )
    assert json.loads(cli(f"approximate {options} {SMALL} --json"))["kind"] == "approximation"
    expected = ml.approximate(smooth, ml.hyperbolic_cross(2, 4), rng=0)
    assert_array_equal(ml.load("p.npz").coefficients, expected.coefficients)


def test_a_file_that_appears_during_the_run_is_kept(cli):
    Path("model.py").write_text(
        "from pathlib import Path\n"
        "def f(x):\n    Path('p.npz').write_text('mine')\n    return x[:, 0]"
    )
    cli(f"approximate model:f {SMALL}")
    assert Path("p.npz").read_text() == "mine"
    assert ml.load("p-2.npz").index_set.dim == 2


@pytest.mark.usefixtures("fitted")
@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("", "required"),
        ("fit design.npz", "required"),
        (DESIGN, "design.npz exists; pass --force"),
        (DESIGN.replace("design.npz", "new.npz"), "nodes.txt exists; pass --force"),
        ("fit design.npz values.txt -o result.npz", "result.npz exists"),
        ("eval result.npz nodes.txt -o values.txt", "values.txt exists"),
        ("approximate functions:smooth --dim 2 --radius 2 -o result.npz", "result.npz exists"),
        ("fit design.npz values.txt -o ./values.txt --force", "named twice"),
        (f"design {SMALL} --nodes p.npz", "named twice"),
        (f"design {SMALL} --nodes missing/nodes.txt", "there is no folder"),
        (f"design {SMALL} --nodes .", "is a folder"),
        (f"design {SMALL} --nodes n --domain 1 0", "domain"),
        (f"design {SMALL} --nodes n" + " --domain 0 1" * 3, "--domain is given 3 times"),
        (f"design {SMALL} --nodes n --method sparse_grid", "dyadic"),
        (f"design {SMALL} --nodes n --seed -1", "at least 0"),
        ("design --radius 3 -o d --nodes n", "--dim is needed"),
        ("design --dim 2 --radius 3 --step 2 -o d --nodes n", "--step needs --refinement"),
        ("design --dim 5000 --radius 1 -o d --nodes n", "dim"),
        ("design --frequencies values.txt -o d --nodes n", "not an integer"),
        (f"design {SMALL} --nodes n --oversampling 2 --method single", "only to the method"),
        ("fit design.npz missing.txt -o p.npz", "missing.txt: No such file"),
        ("fit design.npz values.txt --skip-rows 1 -o p.npz", "rows of values, but the design has"),
        ("fit design.npz nodes.txt -o p.npz", "the nodes themselves"),
        ("fit result.npz values.txt -o p.npz", "a saved design is needed"),
        ("fit values.txt design.npz -o p.npz", "not a multilattice file"),
        ("fit design.npz commas.txt -o p.npz", "with --decimal"),
        ("eval result.npz values.txt", "needs 2 columns"),
        (f"approximate functions {SMALL}", "MODULE:NAME"),
        (f"approximate no_such_module:f {SMALL}", "cannot import no_such_module"),
        (f"approximate functions:f {SMALL}", "nothing called f"),
        (f"approximate functions:COEFFICIENTS {SMALL}", "not a function"),
        (f"approximate numpy:sum {SMALL}", "pass --pointwise"),
        (f"approximate sys:exit {SMALL}", "called sys.exit"),
        (
            f"approximate functions:fails_in_a_corner {SMALL} --pointwise",
            "diverged. f was called at",
        ),
    ],
)
def test_a_mistake_gets_one_line_and_changes_no_file(cli, command, message):
    Path("commas.txt").write_text("1,5\n2,5\n")
    before = files()
    assert message in cli(command, fails=True)
    assert files() == before


@pytest.mark.parametrize(
    "command", ["", "design", "fit", "eval", "info", "approximate", "demo", "reproduce"]
)
def test_help_has_an_example_that_parses(cli, command):
    example = cli(f"{command} --help").split("example:\n")[1].splitlines()[0]
    assert example.startswith(f"  multilattice {command}")
    assert callable(build_parser().parse_args(shlex.split(example)[1:]).run)


def test_demo_takes_a_refinement(cli):
    assert f"{len(ml.hyperbolic_cross(4, 8)):,}" in cli("demo --refinement 8")


def test_version_names_the_fft_and_the_vector_instructions(tmp_path):
    output = run([sys.executable, "-m", "multilattice", "--version"], tmp_path).stdout
    assert output.count("\n") == 1
    assert all(word in output for word in (ml.__version__, "FFTW", "vector instructions"))


def test_ctrl_c_ends_quietly_and_the_command_resumes(cli):
    Path("model.py").write_text(
        "import os, time\ndef f(x):\n    time.sleep(0.5 * ('SLOW' in os.environ))\n    return 1.0\n"
    )
    command = f"approximate model:f --pointwise --checkpoint run {SMALL}"
    with subprocess.Popen(
        [sys.executable, "-m", "multilattice", *command.split()],
        env=environment() | {"SLOW": "1"},
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        while process.poll() is None and not any(Path().glob("run/samples-*")):
            time.sleep(0.02)
        process.send_signal(signal.SIGINT)
        assert process.communicate()[1] == "multilattice: interrupted\n"
    assert process.returncode == 130
    assert json.loads(cli(f"{command} --json"))["mean"] == pytest.approx(1)
