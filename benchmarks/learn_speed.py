"""Time and memory of `learn`, without the calls of f. Each large run has a process of its own."""

import multiprocessing
import resource
import time
from collections.abc import Callable
from statistics import geometric_mean
from typing import Any

import numpy as np
from harness import run_sections
from suite_functions import CASES, TURN, Array, field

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
            min(spend(case.f, case.variables, 3000, model)[0] for _ in range(2))
            for model in ("sparse", "auto")
        ]
        print(f"{name:18}", *(f"{seconds:8.3f} s" for seconds in rows[name]), flush=True)
    means = map(geometric_mean, zip(*rows.values(), strict=True))
    print(f"{'geometric mean':18}", *(f"{seconds:8.3f} s" for seconds in means))


def measure_alone(dim: int, samples: int, workers: int) -> str:
    f = ml.testfunctions.G34(dim) if dim <= 8 else lambda x: field(np.sin(TURN * x))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    runs = [
        spend(f, [ml.Periodic()] * dim, samples, workers=workers)
        for _ in range(3 if samples < 50_000 else 1)
    ]
    mebibytes = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024
    seconds, p = min(runs, key=lambda run: run[0])
    error = ml.sampling_error(p, f) if dim <= 8 and workers > 1 else np.nan
    return f"{dim:9}{samples:11,}{workers:6}{seconds:10.3f} s{mebibytes:7.0f} MiB{error:10.2e}"


def table(runs: list[tuple[int, int]]) -> None:
    print(f"variables{'samples':>11} cores{'time':>12}{'memory':>11}{'error':>10}")
    with multiprocessing.Pool(1, maxtasksperchild=1) as pool:
        for dim, samples in runs:
            for workers in (1, 2):
                print(pool.apply(measure_alone, (dim, samples, workers)), flush=True)


def sizes() -> None:
    """G34 in four variables from 300 to 3,000,000 samples."""
    table([(4, samples) for samples in (300, 3000, 30_000, 100_000, 300_000, 1_000_000, 3_000_000)])


def given_set() -> None:
    """G34: `approximate` on the cross of refinement 210, and `learn` with as many samples."""
    f, cross = ml.testfunctions.G34(4), ml.hyperbolic_cross(4, 210)
    runs = [seconds_without(f, lambda g: ml.approximate(g, cross, rng=0)) for _ in range(5)]
    given, p = min(runs, key=lambda run: run[0])
    found, q = spend(f, [ml.Periodic()] * 4, p.num_samples)
    for name, seconds, fit in (("approximate", given, p), ("learn", found, q)):
        error = ml.sampling_error(fit, f)
        print(f"{name:12}{fit.num_samples:10,} samples{seconds:8.3f} s  error {error:.2e}")
    print(f"{found / given:.0f} times as long")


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
    one, many = (
        spend(lambda x, m=m: 1 / (1 + x @ scales[:, :m]), [(-1, 1)] * 10, 3000)[0] for m in (1, 100)
    )
    print(f"one output {one:.3f} s, a hundred {many:.3f} s: {many / one:.1f} times as long")


if __name__ == "__main__":
    run_sections(__doc__, suite, sizes, given_set, variables, outputs)
