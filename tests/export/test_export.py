"""Exported files are compiled and called."""

import ctypes
import re
import shutil
import subprocess
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from every_result import MAKERS, VARIABLES, assert_same, named, points
from shell import run

import multilattice as ml
from multilattice._cli import main

STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wshadow", "-Wconversion", "-Werror"]
pytestmark = pytest.mark.skipif(not shutil.which("cc"), reason="there is no C compiler")


def compile_c(*arguments, compiler="cc"):
    done = subprocess.run([compiler, *STRICT, *arguments], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def exported(p, folder, name=None):
    """Return the C function, for an array of points."""
    name = ml.export(p, folder / "model.c", name=name)
    compile_c("-O1", "-shared", "-fPIC", folder / "model.c", "-o", folder / "model.so", "-lm")
    function = getattr(ctypes.CDLL(str(folder / "model.so")), name)

    def call(x):
        x = np.array(x, float)
        y = np.full((len(x), int(np.prod(p._outputs))), 7.0)
        y = y if p.is_real else y.astype(complex)
        for point, values in zip(x, y, strict=True):
            function(ctypes.c_void_p(point.ctypes.data), ctypes.c_void_p(values.ctypes.data))
        return y.reshape(len(x), *p._outputs)

    return call


@pytest.mark.parametrize("name", MAKERS)
def test_it_agrees_with_python_in_the_tails_too(name, tmp_path):
    p = named(name)
    x = points(p.variables)
    assert_same(exported(p, tmp_path)(x), p, x)
    if shutil.which("clang"):
        compile_c("-fsyntax-only", tmp_path / "model.c", compiler="clang")


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    return exported(named("mixed"), tmp_path_factory.mktemp("mixed"))


def test_outside_the_variables_it_extrapolates(mixed):
    x = VARIABLES.draw(np.random.default_rng(0).random((5, 9)))
    x[range(5), [1, 2, 4, 6, 7]] = 3.5, 0, -1, 2.5, 2
    assert_same(mixed(x), named("mixed"), x)


def test_what_is_no_point_gives_nan(mixed):
    x = points(VARIABLES)[:6]
    x[range(6), [0, 3, 8, 8, 9, 10]] = np.nan, np.inf, 0.5, 3, 0, 1
    assert np.isnan(mixed(x)).all()


def test_threads_may_share_it(mixed):
    batches = [np.roll(points(VARIABLES), shift, axis=0) for shift in range(4)]
    with ThreadPoolExecutor(4) as pool:
        assert np.array_equal(list(pool.map(mixed, batches)), list(map(mixed, batches)))


def test_many_frequencies_stay_off_the_stack(tmp_path, rng):
    p = ml.Approximation(np.arange(5000)[:, np.newaxis], 0.99 ** np.arange(5000))
    x = rng.random((5, 1))
    assert_same(exported(p, tmp_path)(x), p, x)
    assert "malloc" in (tmp_path / "model.c").read_text()


def test_two_files_can_be_included_in_one(tmp_path):
    for name in ("first", "ml_second"):
        ml.export(named("mixed"), tmp_path / f"{name}.c")
    (tmp_path / "both.c").write_text('#include "first.c"\n#include "ml_second.c"\n')
    compile_c("-fsyntax-only", tmp_path / "both.c")


def test_the_comment_lists_the_variables_and_the_errors(tmp_path):
    p = named("kernel").with_output_names(["stress", "sag"])
    ml.export(p, tmp_path / "beam.c")
    comment = (tmp_path / "beam.c").read_text().split("*/")[0]
    for column, name in enumerate(VARIABLES):
        assert f'x[{column}]  "{name}"' in comment
    assert '2 for "oak"' in comment
    assert " 8.5\n" in comment
    assert "8.5 for" not in comment
    assert "norm(loc=1, scale=0.5)" in comment
    assert f'y[1]  "sag": error {p.error_estimate[1]:.3g}' in comment


def test_names_and_labels_stay_text(tmp_path):
    texts = [
        "*/ int a; /*",
        "a??/",
        "b\\",
        "*\\\n/ c",
        "\n#error",
        "ß\u202e\0\udc80",
        "/*/",
        "$name",
    ]

    def source(texts):
        variables = {text: ml.Categorical(texts) for text in texts}
        p = ml.Approximation([[0] * len(texts)], np.ones((1, len(texts))), variables=variables)
        ml.export(p.with_output_names(texts), tmp_path / "model.c")
        compile_c("-fsyntax-only", tmp_path / "model.c")
        return (tmp_path / "model.c").read_text("ascii").split("*/", 1)

    (comment, code), (_, plain_code) = source(texts), source(list("abcdefgh"))
    assert code == plain_code
    assert all(line.startswith(" ") for line in comment.splitlines()[1:])


@pytest.mark.parametrize(
    "name", ["", "a b", "2d", "_a", "é", "a\n", "a" * 64, "double", "main", "sinf", "y0", "free"]
)
def test_a_name_that_c_cannot_have_is_refused(name, tmp_path):
    with pytest.raises(ValueError, match="name"):
        ml.export(named("constant"), tmp_path / "model.c", name=name)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("stem", "name"),
    [("my-beam", "my_beam"), ("2d", "model_2d"), ("gamma", "gamma_model"), ("Träger", "Trager")],
)
def test_such_a_stem_is_mended(stem, name, tmp_path):
    with pytest.warns(UserWarning, match=f"named {name}"):
        assert ml.export(named("constant"), tmp_path / f"{stem}.c") == name
    compile_c("-fsyntax-only", tmp_path / f"{stem}.c")


@pytest.mark.parametrize("name", ["x", "point", "ml"])
def test_the_name_may_be_one_that_the_code_uses(name, tmp_path):
    assert exported(named("constant"), tmp_path, name)([[0, 0]]) == 2.5


def test_too_large_a_result_is_refused_before_memory_is_taken(tmp_path):
    p = ml.Approximation(np.arange(2000)[:, np.newaxis], np.ones((2000, 2001)), is_real=False)
    (tmp_path / "model.c").write_text("old")
    tracemalloc.start()
    with pytest.raises(ValueError, match="too large for a C file"):
        ml.export(p, tmp_path / "model.c")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1e6
    assert (tmp_path / "model.c").read_text() == "old"


def test_only_an_approximation_is_exported(tmp_path):
    with pytest.raises(TypeError, match="p must be an Approximation, not str"):
        ml.export("model.c", named("constant"))


def test_the_command(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    ml.save("result.npz", named("mixed"))
    ml.export(named("mixed"), "expected.c", name="beam")
    expected = Path("expected.c").read_text()
    assert main(["export", "result.npz", "beam.c"]) == 0
    assert capfd.readouterr().out == "void beam(const double *x, double *y);\n"
    assert main(["export", "result.npz", "-", "--name", "beam"]) == 0
    assert capfd.readouterr().out == Path("beam.c").read_text() == expected
    for arguments, cause in [
        (["beam.c"], "--force"),
        (["result.npz", "--force"], "named twice"),
        (["new.c", "--name", "exp"], "belongs to C"),
    ]:
        assert main(["export", "result.npz", *arguments]) == 1
        assert cause in capfd.readouterr().err


@pytest.mark.parametrize(("compiler", "file"), [("cc", "main.c"), ("gfortran", "main.f90")])
def test_the_programs_of_the_manual(compiler, file, tmp_path, monkeypatch):
    if not shutil.which(compiler):
        pytest.skip(f"there is no {compiler}")
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs" / "export.md").read_text(encoding="utf-8")
    blocks = re.findall(r"^```\w+\n(.*?)^```", page, re.MULTILINE | re.DOTALL)
    exec(blocks[0], namespace := {})
    program, commands = (block for block in blocks if file in block)
    Path(file).write_text(program)
    printed = run(["sh", "-ec", commands], tmp_path)
    assert printed.stderr == ""
    expected = namespace["p"]({"load": 1200, "length": 2.5, "material": "oak"})
    assert float(printed.stdout) == pytest.approx(expected, rel=1e-8)
