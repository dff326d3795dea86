"""Time and memory of `learn`, without the calls of f. Each large run has a process of its own."""

import multiprocessing
import os
import resource
import time
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import numpy as np
from harness import run_sections
from suite_functions import CASES, TURN, Array, field, periodic

import multilattice as ml


class Clocked:
    """A function that keeps count of its own time."""

    def __init__(self, f: Callable[[Array], Array]) -> None:
        self.f, self.seconds = f, 0.0

    def __call__(self, x: Array) -> Array:
        start = time.perf_counter()
        values = self.f(x)
        self.seconds += time.perf_counter() - start
        return values


def seconds_without(
    f: Callable[[Array], Array], job: Callable[[Clocked], Any]
) -> tuple[float, Any]:
    clocked, start = Clocked(f), time.perf_counter()
    result = job(clocked)
    return time.perf_counter() - start - clocked.seconds, result


def spend(
    f: Callable[[Array], Array],
    variables: list[Any],
    samples: int,
    model: str = "sparse",
    **options: Any,
) -> tuple[float, ml.Approximation]:
    return seconds_without(
        f,
        lambda g: ml.learn(
            g, variables, rtol=0, max_samples=samples, model=model, rng=0, **options
        ),
    )


def suite() -> None:
    """Each function of the suite at 3,000 samples, with the sparse model and with "auto"."""
    rows = {}
    for name, case in CASES.items():
        rows[name] = [
            min(spend(case.f, case.variables, 3000, model)[0] for _ in range(3))
            for model in ("sparse", "auto")
        ]
        print(f"{name:18}", *(f"{seconds:8.3f} s" for seconds in rows[name]), flush=True)
    means = map(geometric_mean, zip(*rows.values(), strict=True))
    print(f"{'geometric mean':18}", *(f"{seconds:8.3f} s" for seconds in means))


def measure_alone(dim: int, samples: int, workers: int, judge: bool) -> tuple[float, float, float]:
    """Return the seconds, the mebibytes, and the exact error if it is wanted and known."""
    os.environ["OMP_NUM_THREADS"] = str(workers)
    f = ml.testfunctions.G34(dim) if dim <= 8 else lambda x: field(np.sin(TURN * x))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    seconds, p = spend(f, [ml.Periodic()] * dim, samples)
    mebibytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    for _ in range(min(4, 600_000 // samples)):
        seconds = min(seconds, spend(f, [ml.Periodic()] * dim, samples)[0])
    return seconds, mebibytes, ml.sampling_error(p, f) if judge and dim <= 8 else np.nan


def table(runs: list[tuple[int, int]]) -> None:
    """Print the best times of five rounds, in which one and two cores take turns."""
    print("variables    samples  one core two cores  ratio    memory     error")
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for dim, samples in runs:
            jobs = [(dim, samples, 1 + turn % 2, turn == 0) for turn in range(10)]
            seconds, memory, errors = np.transpose([pool.apply(measure_alone, j) for j in jobs])
            one, two = seconds.reshape(-1, 2).min(axis=0)
            times = f"{one:8.3f} s{two:8.3f} s{one / two:7.2f}"
            print(
                f"{dim:9}{samples:11,}{times}{memory.max():6.0f} MiB{errors[0]:10.2e}", flush=True
            )


def sizes() -> None:
    """G34 in four variables from 300 to 3,000,000 samples."""
    table([(4, samples) for samples in (300, 3000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000)])


def given_set() -> None:
    """G34: `approximate` on the cross of refinement 210, and `learn` with as many samples."""
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 210)
    samples = ml.compact_lattice(cross, rng=0).num_nodes
    jobs = {
        "approximate": lambda: seconds_without(f, lambda g: ml.approximate(g, cross, rng=0)),
        "sparse": lambda: spend(f, [ml.Periodic()] * 4, samples),
        "auto": lambda: spend(f, [ml.Periodic()] * 4, samples, "auto"),
    }
    # Medians, since the best of a short job's times would flatter it on a shared machine.
    times = np.median([[job()[0] for job in jobs.values()] for _ in range(9)], axis=0)
    for (name, job), seconds in zip(jobs.items(), times, strict=True):
        p = job()[1]
        ratio = f"{seconds / times[0]:4.0f} times as long"
        error = periodic(f, 4).error(p, 2000)
        print(f"{name:12}{p.num_samples:10,} samples{seconds:8.3f} s{ratio}, error {error:.2e}")


def variables() -> None:
    """30,000 samples in 2 to 100 variables: G34 up to 8, and beyond that the periodic field."""
    table([(dim, 30_000) for dim in (2, 8, 20, 100)])


def outputs() -> None:
    """A hundred outputs of a field in 10 intervals, beside one of them, at 3,000 samples."""
    scales = (
        np.cos(np.outer(np.arange(1, 11), np.linspace(0, 1.5, 100)))
        / np.arange(1, 11)[:, np.newaxis] ** 2
        / 2
    )
    box = [(-1, 1)] * 10
    one, many = (
        min(spend(lambda x, m=m: 1 / (1 + x @ scales[:, :m]), box, 3000)[0] for _ in range(3))
        for m in (1, 100)
    )
    print(f"one output {one:.3f} s, a hundred {many:.3f} s: {many / one:.1f} times as long")


# The tables come first, since their processes inherit the peak memory of this one.
SECTIONS = (sizes, variables, suite, given_set, outputs)


def everything() -> None:
    """All of the following, in four minutes."""
    for section in SECTIONS:
        print(f"\n{section.__doc__}")
        section()


if __name__ == "__main__":
    run_sections(__doc__, everything, *SECTIONS)
