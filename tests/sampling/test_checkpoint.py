import errno
import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from functions import Logged, smooth
from numpy.testing import assert_array_equal
from shell import environment, run

import multilattice as ml
from multilattice._sampling.sample_log import SampleLog

CROSS = ml.dyadic_cross(3, 6)
RECHECKED = 8
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="forks its runs")


class Counted:
    """`smooth`, which raises on the call that takes it past `limit` points."""

    def __init__(self, limit=np.inf, error=ZeroDivisionError):
        self.limit, self.error, self.points = limit, error, 0

    def __call__(self, x):
        if self.points + len(x) > self.limit:
            raise self.error
        self.points += len(x)
        return smooth(x)


def contents(folder):
    return {path.name: (path.read_bytes(), path.stat().st_mtime_ns) for path in folder.iterdir()}


def stored_points(folder):
    return sum(len(chunk.values) for chunk in SampleLog(folder).read(0, 2**62))


def assert_as_if_uninterrupted(p, method="compact"):
    plain = ml.approximate(smooth, p.index_set, method=method, lattice=p.lattice)
    assert_array_equal(p.coefficients, plain.coefficients)


@pytest.fixture
def unfinished(tmp_path):
    with pytest.raises(ZeroDivisionError):
        ml.approximate(Counted(100), CROSS, checkpoint=tmp_path, rng=0)
    return tmp_path


@pytest.mark.parametrize("error", [ZeroDivisionError, KeyboardInterrupt])
@pytest.mark.parametrize("method", ["compact", "multiple", "single", "sparse_grid"])
def test_a_rerun_without_a_seed_samples_only_what_is_missing(tmp_path, method, error):
    first, second, third = Counted(100, error), Counted(), Counted(0)
    folder = tmp_path / "new" / "folder"
    with pytest.raises(error):
        ml.approximate(first, CROSS, method=method, checkpoint=folder)
    p = ml.approximate(second, CROSS, method=method, checkpoint=folder)
    assert first.points > 0
    assert first.points + second.points == p.num_samples + RECHECKED
    assert_as_if_uninterrupted(p, method)
    again = ml.approximate(third, CROSS, method=method, checkpoint=str(folder), rng=5, recheck=0)
    assert_array_equal(again.coefficients, p.coefficients)


def test_several_complex_outputs_are_kept(tmp_path):
    def f(x):
        return np.outer(smooth(x), [1, 1j])

    first, second = (ml.approximate(f, CROSS, checkpoint=tmp_path) for _ in range(2))
    assert_array_equal(first.coefficients, second.coefficients)


def test_what_other_workers_finish_after_a_failure_is_kept(tmp_path):
    started, failed = threading.Event(), threading.Event()

    def f(x):
        if x[0] == 0:
            started.wait(60)
            failed.set()
            raise ZeroDivisionError
        started.set()
        failed.wait(60)
        time.sleep(0.05)
        finished.append(x)
        return 1.0

    finished = []
    options = {"lattice": ml.Lattice([1], 64), "vectorized": False, "checkpoint": tmp_path}
    with ThreadPoolExecutor(2) as pool, pytest.raises(ZeroDivisionError):
        ml.approximate(f, [[0], [1]], executor=pool, **options)
    assert stored_points(tmp_path) == len(finished) > 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"index_set": ml.dyadic_cross(3, 5)}, "another index_set"),
        ({"index_set": CROSS.frequencies[::-1]}, "another index_set"),
        ({"domain": [[0, 2]] * 3}, "another domain"),
        ({"method": "multiple"}, "another method"),
        ({"lattice": ml.Lattice([1, 64, 4096], 2**18)}, "another lattice"),
        ({"f": lambda x: 1.001 * smooth(x)}, "another function"),
        ({"f": lambda x: smooth(x)[:, None]}, "another function"),
    ],
)
def test_another_problem_is_refused_and_nothing_is_touched(unfinished, change, message):
    before = contents(unfinished)
    with pytest.raises(ValueError, match=message):
        ml.approximate(**{"f": Counted(), "index_set": CROSS, **change}, checkpoint=unfinished)
    assert contents(unfinished) == before


def test_a_mended_function_costs_a_few_calls(unfinished, tmp_path_factory):
    f, before = Logged(tmp_path_factory.mktemp("log") / "calls"), stored_points(unfinished)
    for rerun in (1, 2):
        p = ml.approximate(f, CROSS, checkpoint=unfinished, domain=[[0, 1]] * 3)
        assert sum(f.calls()) == p.num_samples - before + rerun * RECHECKED
    assert_as_if_uninterrupted(p)


def test_a_function_that_records_its_calls_has_not_changed(tmp_path):
    calls = []

    def f(x):
        calls.append(len(x))
        return smooth(x)

    for rerun in range(2):
        p = ml.approximate(f, CROSS, checkpoint=tmp_path)
        assert sum(calls) == p.num_samples + rerun * RECHECKED


@needs_fork
def test_the_orphaned_worker_of_a_killed_run_holds_no_lock(tmp_path):
    code = """
import os, sys, multilattice as ml
def f(x):
    if os.fork():
        os.kill(os.getpid(), 9)
    sys.stdin.read()
    os._exit(0)
ml.approximate(f, ml.dyadic_cross(3, 6), checkpoint=".")
"""
    command = [sys.executable, "-c", code]
    with subprocess.Popen(
        command, cwd=tmp_path, env=environment(), stdin=subprocess.PIPE
    ) as killed:
        assert killed.wait() == -signal.SIGKILL
        assert_as_if_uninterrupted(ml.approximate(smooth, CROSS, checkpoint=tmp_path))


def test_a_changed_function_that_cannot_be_compared_gets_a_warning(tmp_path):
    p = ml.approximate(smooth, CROSS, checkpoint=tmp_path)
    with pytest.warns(UserWarning, match="could not be compared"):
        assert ml.approximate(Counted(0), CROSS, checkpoint=tmp_path).mean == p.mean


def test_deleting_the_marker_accepts_a_changed_function_once(unfinished):
    (unfinished / "multilattice.function").unlink()
    p = ml.approximate(lambda x: smooth(x) + 1e-6, CROSS, checkpoint=unfinished)
    assert p.mean == pytest.approx(ml.approximate(smooth, CROSS, lattice=p.lattice).mean, abs=1e-6)
    with pytest.raises(ValueError, match="another function"):
        ml.approximate(lambda x: smooth(x) + 1, CROSS, checkpoint=unfinished)


@pytest.mark.parametrize("text", [b"", b"\xff", b"0123abcd\n4567cdef\n"])
def test_the_marker_counts_whatever_it_holds(unfinished, text):
    (unfinished / "multilattice.function").write_bytes(text)
    with pytest.raises(ValueError, match="another function"):
        ml.approximate(lambda x: smooth(x) + 1, CROSS, checkpoint=unfinished)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "damaged or foreign"),
        ('{"name": "another tool"}', "damaged or foreign"),
        ('{"format": "multilattice checkpoint", "version": 2}', "newer"),
        ('{"format": "multilattice checkpoint", "version": 1}', "damaged"),
    ],
)
def test_a_foreign_folder_is_refused_and_nothing_is_touched(tmp_path, text, message):
    (tmp_path / "multilattice.json").write_text(text)
    before = contents(tmp_path)
    with pytest.raises(ValueError, match=message):
        ml.approximate(smooth, CROSS, checkpoint=tmp_path)
    assert contents(tmp_path) == before


def test_samples_without_their_lattice_are_refused(unfinished):
    (unfinished / "multilattice.json").unlink()
    with pytest.raises(ValueError, match="samples but no"):
        ml.approximate(smooth, CROSS, checkpoint=unfinished)


def test_a_file_is_no_checkpoint(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(NotADirectoryError, match="checkpoint must be a folder"):
        ml.approximate(smooth, CROSS, checkpoint=tmp_path / "file")


def test_a_checkpoint_in_use_is_refused_by_threads_and_processes(tmp_path):
    code = (
        "import multilattice as ml, functions\n"
        "ml.approximate(functions.smooth, ml.dyadic_cross(3, 6), checkpoint='.')"
    )
    errors = []

    def f(x):
        if not errors:
            names = set(os.listdir(tmp_path))
            with pytest.raises(BlockingIOError, match="in use"):
                ml.approximate(smooth, CROSS, checkpoint=tmp_path)
            errors.append(run([sys.executable, "-c", code], tmp_path, status=1).stderr)
            assert set(os.listdir(tmp_path)) == names
        return smooth(x)

    assert_as_if_uninterrupted(ml.approximate(f, CROSS, checkpoint=tmp_path))
    assert "in use by another run" in errors[0]


def test_damaged_samples_are_taken_again(tmp_path):
    expected = ml.approximate(Counted(), CROSS, checkpoint=tmp_path).coefficients
    (log,) = tmp_path.glob("samples-*.bin")
    intact, rng = log.read_bytes(), np.random.default_rng(0)
    for trial, position in enumerate([*range(0, 48, 3), *rng.integers(len(intact), size=40)]):
        for path in tmp_path.glob("samples-*.bin"):
            path.unlink()
        damaged = bytearray(intact)
        damaged[position] ^= 1 << trial % 8
        log.write_bytes(damaged if trial % 3 else intact[:position])
        f = Counted()
        options = {"checkpoint": tmp_path, "recheck": 0}
        assert_array_equal(ml.approximate(f, CROSS, **options).coefficients, expected)
        assert f.points > 0
        assert_array_equal(ml.approximate(Counted(0), CROSS, **options).coefficients, expected)


def test_a_full_disk_loses_nothing_that_was_stored(tmp_path):
    # A limit on the size of files makes a write stop halfway, just as a full disk does.
    resource = pytest.importorskip("resource")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (3000, limits[1]))
    try:
        with pytest.raises(OSError, match="rerun resumes") as caught:
            ml.approximate(Counted(), CROSS, checkpoint=tmp_path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert caught.value.errno == errno.EFBIG
    f, before = Counted(), stored_points(tmp_path)
    p = ml.approximate(f, CROSS, checkpoint=tmp_path)
    assert f.points - RECHECKED == p.num_samples - before < p.num_samples
    assert_as_if_uninterrupted(p)


# Forks a run for each line of input, so that twenty runs cost one start of Python.
RUNNER = """
import os, sys
from concurrent.futures import ThreadPoolExecutor
import multilattice as ml
from functions import Logged

for line in sys.stdin:
    if (child := os.fork()) == 0:
        print(os.getpid(), flush=True)
        executor = ThreadPoolExecutor(2) if line.strip() == "pool" else None
        ml.approximate(
            Logged("calls", 2e-4), ml.hyperbolic_cross(3, 64), checkpoint="run", executor=executor,
            recheck=0,
        )
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
"""


@needs_fork
def test_a_run_killed_at_twenty_random_moments(tmp_path):
    f, folder, rng = Logged(tmp_path / "calls"), tmp_path / "run", np.random.default_rng(0)
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    command = [sys.executable, "-c", RUNNER]
    with subprocess.Popen(command, cwd=tmp_path, env=environment(), **pipes) as runner:
        for kill in range(20):
            calls_before, stored_before = len(f.calls()), stored_points(folder)
            print("pool" if kill % 2 else "plain", file=runner.stdin, flush=True)
            child = int(runner.stdout.readline())
            # The first kills fall into the set-up, the others after some calls of f.
            calls_wanted = calls_before + (rng.integers(1, 6) if kill >= 4 else 0)
            deadline = time.monotonic() + 60
            while len(f.calls()) < calls_wanted and time.monotonic() < deadline:
                time.sleep(0.001)
            time.sleep(rng.uniform(0, 0.02))
            os.kill(child, signal.SIGKILL)
            assert int(runner.stdout.readline()) == -signal.SIGKILL

            calls = f.calls()[calls_before:]
            lost = sum(calls) - (stored_points(folder) - stored_before)
            assert 0 <= lost <= sum(sorted(calls)[-4:] if kill % 2 else calls[-1:])
            finish_a_copy(folder, tmp_path / f"copy{kill}")
    assert stored_points(folder) > 0


def finish_a_copy(folder, copy):
    copy.mkdir()
    for path in folder.glob("*"):
        if path.name != "multilattice.function":
            (copy / path.name).write_bytes(path.read_bytes())
    f, before = Counted(), stored_points(copy)
    p = ml.approximate(f, ml.hyperbolic_cross(3, 64), checkpoint=copy)
    assert f.points == p.num_samples - before
    assert_as_if_uninterrupted(p)
    if before:
        stored = json.loads((folder / "multilattice.json").read_text())["lattice"]
        assert p.lattice == ml.Lattice(**stored)
