"""Tables and standard streams on the command line."""

import io
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
from functions import polynomial
from layouts import random_layout
from numpy.testing import assert_allclose

import multilattice as ml
from multilattice._cli import main

DESIGN = "design --dim 2 --refinement 8 --seed 3"


@pytest.fixture
def cli(tmp_path, monkeypatch, capsysbinary):
    """Run a command on some standard input, and return its output and its messages."""
    monkeypatch.chdir(tmp_path)

    def call(command, given=b"", *, status=0):
        monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(given))))
        returned = main(shlex.split(command))
        out, err = capsysbinary.readouterr()
        assert returned == status, err
        return out, err.decode()

    return call


def as_text(*columns, header=""):
    stream = io.BytesIO()
    np.savetxt(stream, np.column_stack(columns), "%.15g", header=header, comments="")
    return stream.getvalue()


@pytest.fixture
def nodes(cli):
    out, err = cli(f"{DESIGN} -o design.npz --nodes -")
    assert "frequencies" in err
    return np.loadtxt(io.BytesIO(out))


def test_a_dash_is_a_standard_stream(cli, nodes):
    archive, said = cli("fit design.npz - -o -", as_text(polynomial(nodes)))
    assert "standard input: column 1: values" in said and "variance" in said
    assert b"approximation" in cli("info -", archive)[0]
    Path("result.npz").write_bytes(archive)
    out, _ = cli("eval result.npz - -o -", as_text(nodes))
    assert_allclose(np.loadtxt(io.BytesIO(out)), polynomial(nodes), atol=1e-11)
    assert sorted(path.name for path in Path().iterdir()) == ["design.npz", "result.npz"]

    Path("-").write_text("0 0\n")
    assert float(cli("eval result.npz ./-")[0]) == pytest.approx(3)
    assert "only one file can be standard input" in cli("eval - -", status=1)[1]
    assert "only one file can be standard output" in cli(f"{DESIGN} -o - --nodes -", status=1)[1]
    assert "error: standard input: " in cli("info -", b"1 2\n", status=1)[1]


def test_fit_says_how_it_read_the_columns_and_takes_advice(cli, nodes):
    values, runs = polynomial(nodes), np.arange(len(nodes))
    said = cli("fit design.npz - -o p.npz", as_text(values, runs, nodes, header="u job p q"))[1]
    assert "1 ('u'): values; column 2 ('job'): row numbers, ignored; columns 3 ('p'), 4" in said
    doubtful = as_text(nodes[:, 1], values)
    assert "--outputs" in cli("fit design.npz - -o q.npz", doubtful, status=1)[1]
    cli("fit design.npz - -o q.npz --outputs 2", doubtful)
    assert ml.load("q.npz").mean == ml.load("p.npz").mean == pytest.approx(1)


def test_fit_names_the_lines_of_samples_that_seem_wrong(cli, nodes):
    values = polynomial(nodes)
    values[20] *= -1
    said = cli("fit design.npz - -o p.npz", as_text(values, header="Title\nu"))[1]
    assert "warning: one sample" in said and "row 21 (line 23)" in said
    cut = as_text(polynomial(nodes)).rpartition(b".")[0]
    said = cli("fit design.npz - -o q.npz", cut)[1]
    assert f"row {len(nodes)} is off" in said and "cut inside its last number" in said


def test_a_generating_vector_needs_its_size(cli):
    command, vector = (
        "design --dim 2 --radius 2 --lattice - -o d.npz --nodes n",
        b"1 1\n2 69\n3 7\n",
    )
    assert "with --lattice-size N" in cli(command, vector, status=1)[1]
    cli(f"{command} --lattice-size 32", vector)
    assert ml.load("d.npz").lattice == ml.Lattice([1, 5], 32)


@pytest.mark.parametrize("model", ["sparse", "products"])
def test_eval_finds_the_columns_of_a_learned_result(cli, model):
    variables = {"span": (1, 2), "g": 9.81, "φ": ml.Periodic(0, 360)}
    learner = ml.Learner(variables, model=model, rng=0)
    x = learner.ask(200)
    learner.tell(x[:, 0] ** 2 * (2 + np.cos(np.radians(x[:, 2]))))
    ml.save("p.npz", learner.approximation)
    out, said = cli("eval p.npz -", "φ;note;span\n60;ok;1,5\n".encode("utf-16"))
    assert float(out) == pytest.approx(2.25 * 2.5, rel=1e-6)
    assert "column 3 ('span'): variable span" in said
    beyond = "span,φ\n2.01,90\n".encode()
    assert "line 2: variable 'span'" in cli("eval p.npz -", beyond, status=1)[1]
    gradient = cli("eval p.npz - --extrapolate --gradient", beyond)[0].split()
    assert float(gradient[0]) == pytest.approx(8.04, rel=1e-4)


def test_tell_stores_the_clean_values_from_any_layout_or_nothing(cli):
    learner = ml.Learner({"a": (-1, 3), "b": ml.Periodic(100, 460)}, rng=0)
    points = learner.ask(40)
    values = points[:, :1] * np.sin(np.radians(points[:, 1:]))
    values[::9] = np.nan
    stored = 0
    for seed in range(12):
        ml.save("study.npz", learner)
        before = Path("study.npz").read_bytes()
        written = random_layout(np.random.default_rng(seed), points, "ab", values, shuffle=True)
        if not (written.has_points or written.has_counter):
            assert "run numbers" in cli("tell study.npz -", written.content, status=1)[1]
            assert Path("study.npz").read_bytes() == before
            continue
        cli("tell study.npz - --no-fit", written.content)
        told = ml.load("study.npz")._runs.values
        assert_allclose(told[written.rows], written.values[:, 0], rtol=0)
        stored += 1
    assert stored > 6
