"""The core beside other users of FFTW, and under the limits of its process."""

import os
import sys

import pytest
from shell import run

from multilattice import _core

pytestmark = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")

JOB = """
import os, signal, sys, threading, time
import numpy as np
import multilattice as ml

def job(size=8):
    wave = lambda x: 2 + np.cos(2 * np.pi * x[:, 0])
    p = ml.approximate(wave, ml.hyperbolic_cross(2, size), rng=0, workers=1)
    assert abs(p([[0.1, 0.3]])[0] - wave(np.array([[0.1]]))[0]) < 1e-12

def in_a_child(work):
    if (child := os.fork()) == 0:
        signal.alarm(120)
        work()
        sys.exit()
    assert os.waitpid(child, 0)[1] == 0
"""

# Names are looked up in the libraries that the core itself has loaded.
OTHER_USER = """
import ctypes, itertools
fftw = ctypes.CDLL(ml._core.__file__)
fftw.fftw_plan_dft_1d.restype = ctypes.c_void_p
stop = threading.Event()

def plan_and_check(length):
    x = np.arange(length) + 0j
    y = np.empty_like(x)
    arrays = (ctypes.c_void_p(array.ctypes.data) for array in (x, y))
    plan = ctypes.c_void_p(fftw.fftw_plan_dft_1d(length, *arrays, -1, 64))
    fftw.fftw_execute(plan)
    fftw.fftw_destroy_plan(plan)
    assert np.allclose(y, np.fft.fft(x))

def keep_planning(first):
    for length in itertools.cycle(range(first, first + 300)):
        if stop.is_set():
            return
        plan_and_check(length)

plan_and_check(8)
threading.excepthook = lambda _: os._exit(1)
for first in (20, 100, 400):
    threading.Thread(target=keep_planning, args=(first,)).start()
"""


def run_program(text, folder):
    run([sys.executable, "-c", text], folder)


@linux_only
@pytest.mark.skipif("FFTW 3" not in _core.build_info()["fft"], reason="FFTW is not linked")
def test_other_threads_plan_with_the_same_fftw_while_we_work_and_fork(tmp_path):
    program = """
try:
    for size in range(4, 40):
        job(size)
    for _ in range(4):
        in_a_child(lambda: (job(), plan_and_check(77), os._exit(0)))
finally:
    stop.set()
"""
    run_program(JOB + OTHER_USER + program, tmp_path)


@pytest.mark.parametrize("used_before", [True, False])
def test_a_child_that_has_lost_the_planner_of_pyfftw(used_before, tmp_path):
    program = f"""
import pyfftw
from multilattice._base.fft import use_pyfftw

if {used_before}:
    use_pyfftw()
    inherited = ml.LatticeTransform(cross := ml.hyperbolic_cross(2, 8), ml.compact_lattice(cross))
    inherited.synthesize(np.ones(len(cross)))

def plan():
    a, b = (pyfftw.empty_aligned(480480, complex) for _ in range(2))
    planning.set()
    pyfftw.FFTW(a, b, flags=["FFTW_EXHAUSTIVE"], planning_timelimit=1)

def work():
    if not {used_before}:
        use_pyfftw()
    job()
    job(20)

planning = threading.Event()
threading.Thread(target=plan).start()
planning.wait()
time.sleep(0.2)
in_a_child(work)
"""
    run_program(JOB + program, tmp_path)


@linux_only
def test_the_heaps_of_threads_do_not_take_the_room_that_a_job_was_given(tmp_path):
    program = """
import resource
job()
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
limit = resource.RLIMIT_AS
resource.setrlimit(limit, (used + 200 * 2**20, resource.getrlimit(limit)[1]))
lattice = ml.Lattice([[1, 100]], [2_500_009])
p = ml.approximate(lambda x: x[:, 0], ml.l1_ball(2, 3), lattice=lattice, workers=4)
assert abs(p.mean - 0.5) < 1e-5
"""
    run_program(JOB + program, tmp_path)


@linux_only
@pytest.mark.parametrize(
    ("limit", "use", "room", "too_many"),
    [
        ("RLIMIT_AS", "VmSize", 300, 20_000_003),
        ("RLIMIT_DATA", "VmData", 300, 20_000_003),
        ("RLIMIT_AS", "VmSize", 24, 800_011),
    ],
)
def test_a_job_beyond_a_ulimit_is_refused_before_it_samples(limit, use, room, too_many, tmp_path):
    program = f"""
import re, resource
samples = []

def fit(size):
    f = lambda x: samples.append(len(x)) or x[:, 0]
    ml.approximate(f, ml.l1_ball(2, 3), lattice=ml.Lattice([[1, 100]], [size]), workers=1)

job()
used = 1024 * int(re.search(r"{use}:\\s*(\\d+)", open("/proc/self/status").read())[1])
limit = resource.{limit}
resource.setrlimit(limit, (used + {room} * 2**20, resource.getrlimit(limit)[1]))
try:
    fit({too_many})
    sys.exit("it was not refused")
except MemoryError as error:
    assert "would need" in str(error) and not samples
fit(10_007)
"""
    run_program(JOB + program, tmp_path)
