"""Measure the serial share of `approximate` on two cores, and forecast its speed on more.

By Amdahl's law a share s that stays serial gives T2 / T1 = s + (1 - s) / 2. So s also takes in
whatever else two cores lose, such as waiting for memory. Threads that share a lattice each read
all of its codes, so the second forecast adds the work that a team of that size does in all,
measured as CPU time. That includes its waiting, and errs on the slow side. The calls of f are
left out: without an executor they are all serial.
"""

import time
from collections.abc import Callable

import numpy as np
from harness import run_sections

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


if __name__ == "__main__":
    run_sections(__doc__, million, ten_million)
