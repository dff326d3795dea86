"""The core in a process that ends, forks, or is told how many threads to use."""

import os
import sys

import pytest
from shell import run

from multilattice import _core
from multilattice._base.checks import resolve_workers

PYFFTW = "from multilattice._base.fft import use_pyfftw; use_pyfftw()\n"
JOB = """
import os, sys, threading, time
import multilattice as ml

def job(size=8, **options):
    return ml.approximate(lambda x: x[:, 0], ml.hyperbolic_cross(3, size), rng=0, **options).mean
"""


def run_program(text, folder):
    return run([sys.executable, "-c", text], folder)


@pytest.mark.parametrize("route", ["", PYFFTW], ids=["default", "pyfftw"])
def test_exit_with_daemon_threads_in_the_core(route, tmp_path):
    program = """
from multilattice import _core

def forever(work):
    started.wait()
    while True:
        work()

class Slow:  # Keeps the shutdown going while the daemons come back for the GIL.
    def __del__(self, sleep=time.sleep):
        sleep(0.15)

sys.slow = Slow()
works = [lambda: job(300, workers=2), lambda: ml.hyperbolic_cross_size(7, 10**5), job]
started = threading.Barrier(len(works) + 1)
for work in works:
    threading.Thread(target=forever, args=(work,), daemon=True).start()
started.wait()
time.sleep(0.1)
"""
    assert run_program(route + JOB + program, tmp_path).stderr == ""


def test_the_core_still_serves_the_thread_that_shuts_down(tmp_path):
    program = """
class Late:
    transform = ml.LatticeTransform(cross := ml.hyperbolic_cross(2, 8), ml.compact_lattice(cross))

    def __del__(self, count=ml._core.l1_ball, write=os.write):
        write(1, b"%d" % count(1, 10).size)

Late.transform.synthesize([1.0] * len(Late.cross))
late = Late()
"""
    assert run_program(PYFFTW + JOB + program, tmp_path).stdout == "21"


def test_the_first_transform_imports_nothing(tmp_path):
    # A child forked during another thread's import would wait for that import forever.
    program = """
before = set(sys.modules)
mean = job()
assert set(sys.modules) == before, set(sys.modules) - before
import numpy as np, pyfftw.builders  # The user's own pyFFTW is unharmed.
assert pyfftw.pyfftw.FFTW is pyfftw.FFTW and pyfftw.builders.fft(np.arange(3.0))()[0] == 3
assert job() == mean
"""
    run_program(PYFFTW + JOB + program, tmp_path)


@pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
@pytest.mark.parametrize("route", ["", PYFFTW], ids=["default", "pyfftw"])
def test_children_forked_all_through_the_first_transform(route, tmp_path):
    program = """
import signal
sys.setswitchinterval(1e-5)
thread = threading.Thread(target=job, args=(40,), kwargs={"method": "multiple"})
thread.start()
children = []
while not children or (thread.is_alive() and len(children) < 12):
    if (child := os.fork()) == 0:
        signal.alarm(120)
        os._exit(int(abs(job(method="multiple") - 0.5) > 0.1))
    children.append(child)
assert not any(os.waitpid(child, 0)[1] for child in children)
"""
    run_program(route + JOB + program, tmp_path)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="this system pins no threads")
def test_openmp_settings_do_not_pin_the_process(tmp_path):
    before = "import os; os.environ['OMP_PROC_BIND'] = 'true'; cores = os.sched_getaffinity(0)\n"
    run_program(before + PYFFTW + JOB + "job(); assert os.sched_getaffinity(0) == cores", tmp_path)


@pytest.mark.parametrize(
    ("text", "limit"),
    [("1", 1), (" 1 ", 1), ("1,4", 1), ("2", 2), ("9999", 9999)]
    + [(text, sys.maxsize) for text in ("", "0", "-1", "many", "1.5", "9" * 30)],
)
def test_omp_num_threads_caps_the_default_only(text, limit, monkeypatch):
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    cores = _core.available_cores()
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert resolve_workers(None) == min(cores, limit)
    assert resolve_workers(3) == 3
