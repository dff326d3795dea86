"""Measure the serial share of `approximate` on two cores, and forecast its speed on more.

By Amdahl's law a share s that stays serial gives T2 / T1 = s + (1 - s) / 2. So s also takes in
whatever else two cores lose, such as waiting for memory. Threads that share a lattice each read
all of its codes, so the second forecast adds the work that a team of that size does in all,
measured as CPU time. That includes its waiting, and errs on the slow side. The calls of f are
left out: without an executor they are all serial.
"""

import functools
import time
from collections.abc import Callable

import numpy as np
from harness import best_seconds, run_sections, sample

import multilattice as ml

TEAMS = (16, 64)


def seconds_without_f(cross: ml.IndexSet, workers: int, clock: Callable[[], float]) -> float:
    in_f = 0.0

    def f(points: np.ndarray) -> np.ndarray:
        nonlocal in_f
        start = clock()
        # Cheap, and with a kink, so that the solver iterates as it does on any real function.
        values = np.abs(points[:, 0] - 0.5) * np.abs(points[:, -1] - 0.5)
        in_f += clock() - start
        return values

    start = clock()
    ml.approximate(f, cross, rng=0, workers=workers, progress=False)
    return clock() - start - in_f


def forecast(cross: ml.IndexSet, repeats: int) -> None:
    runs = [(1, time.perf_counter), (2, time.perf_counter)]
    runs += [(workers, time.process_time) for workers in TEAMS]
    times = [[seconds_without_f(cross, *run) for run in runs] for _ in range(repeats)]
    one, two, *works = np.min(times, axis=0)
    share = float(np.clip(2 * two / one - 1, 0, 1))
    print(f"{len(cross):,} frequencies: {one:.3f} s on one core, {two:.3f} s on two")
    print(f"serial share {share:.1%}")
    for cores, work in zip(TEAMS, works, strict=True):
        ideal, cautious = (1 / (share + (total - share) / cores) for total in (1, work / one))
        print(f"{cores} cores: {ideal:.1f} x, or {cautious:.1f} x with {work / one:.2f} x the work")


def million() -> None:
    """The cross of 1,082,305 frequencies in four dimensions."""
    forecast(ml.hyperbolic_cross(4, 512), repeats=7)


def ten_million() -> None:
    """The cross of 10,665,297 frequencies in eight dimensions."""
    forecast(ml.hyperbolic_cross(8, 32), repeats=2)


def print_speedups(index_set: ml.IndexSet, lattice: ml.Lattice) -> None:
    print(f"{len(index_set):,} frequencies, {lattice!r}")
    values = sample(ml.testfunctions.G34(index_set.dim), lattice)
    transforms = {w: ml.LatticeTransform(index_set, lattice, workers=w) for w in (1, 2)}
    coefficients = transforms[2].adjoint(values)
    jobs: dict[str, Callable[[int], object]] = {
        "synthesize": lambda w: transforms[w].synthesize(coefficients),
        "adjoint": lambda w: transforms[w].adjoint(values),
        "fit": lambda w: ml.fit(index_set, lattice, values, workers=w),
    }
    for name, job in jobs.items():
        one, two = best_seconds(*(functools.partial(job, w) for w in (1, 2)), repeats=7)
        print(f"  {name:10} {one:7.4f} s on one core, {two:7.4f} s on two: {one / two:.2f} x")


def single() -> None:
    """Two cores against one on a single rank-1 lattice, for a cross and for a full box."""
    cross = ml.hyperbolic_cross(4, 128)
    print_speedups(cross, ml.single_lattice(cross, strategy="stack"))
    box = ml.IndexSet(np.indices((101, 101, 101)).reshape(3, -1).T - 50)
    print_speedups(box, ml.Lattice([101**2, 101, 1], 3**5 * 5**3 * 7**2 * 2))


if __name__ == "__main__":
    run_sections(__doc__, million, ten_million, single)
