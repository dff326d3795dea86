"""Time and peak memory of whole runs of G34, each in a process of its own (Linux)."""

import multiprocessing
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from harness import run_sections

import multilattice as ml
from multilattice._fixed.fit import Reconstruction

GIB = 2**30


def resident(key: str) -> int:
    """The process's memory now (VmRSS) or at its peak (VmHWM)."""
    return 1024 * int(Path("/proc/self/status").read_text().split(f"{key}:")[1].split()[0])


def construct(dim: int, refinement: int) -> str:
    start = time.perf_counter()
    lattice = ml.multiple_lattice(ml.hyperbolic_cross(dim, refinement), rng=0)
    return f"{lattice!r} in {time.perf_counter() - start:.2f} s, {resident('VmHWM') / GIB:.2f} GiB"


def approximate(dim: int, refinement: int, method: str) -> str:
    f = ml.testfunctions.G34(dim)
    idle = resident("VmRSS")
    estimates = []
    check = Reconstruction.require_memory

    def record_estimate(self: Reconstruction, *arguments: int, **options: int) -> None:
        estimates.append(resident("VmRSS") - idle + self.peak_bytes())
        check(self, *arguments, **options)

    Reconstruction.require_memory = record_estimate
    start = time.perf_counter()
    p = ml.approximate(f, ml.hyperbolic_cross(dim, refinement), method=method, rng=0)
    seconds = time.perf_counter() - start
    peak = resident("VmHWM") - idle
    return (
        f"{method:8} d={dim} N={refinement:<4} {len(p.index_set):11,} frequencies "
        f"{p.num_samples:11,} samples on {p.lattice.num_lattices:2} lattices {seconds:6.2f} s "
        f"{peak / GIB:6.3f} GiB (estimated {estimates[0] / GIB:6.3f}) "
        f"error {ml.sampling_error(p, f):.3e}"
    )


def isolated(job: Callable[..., str], *arguments: object) -> None:
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        print(pool.submit(job, *arguments).result(), flush=True)


def growth() -> None:
    """Algorithms 1 and 2 at scale, then compact lattices up to the paper's largest set."""
    isolated(construct, 8, 64)
    isolated(approximate, 8, 32, "multiple")
    for refinement in (8, 16, 32, 64, 128):
        isolated(approximate, 8, refinement, "compact")


if __name__ == "__main__":
    run_sections(__doc__, growth)
