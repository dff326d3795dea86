"""Compare with Tasmanian's Fourier sparse grids on G34, d = 4, on one core.

It needs `pip install Tasmanian`. If importing that fails for want of libtasmanian*.so, link those
names to the versioned libraries beside them.
"""

import os
import time

import numpy as np
from harness import best_seconds, run_sections, sample

import multilattice as ml

os.environ["OMP_NUM_THREADS"] = "1"
import Tasmanian

DIM = 4
F = ml.testfunctions.G34(DIM)
POINTS = np.random.default_rng(0).random((2000, DIM))
DEPTHS = {
    "level": range(3, 9),
    "hyperbolic": [4, 6, 8, 10],  # Each unit of depth triples the points on an axis.
    "iptotal": [4, 8, 12, 16, 24],
    "iphyperbolic": [8, 16, 32, 64, 128, 192],
}
MOST_SAMPLES = 400_000


def their_fit(kind: str, depth: int) -> tuple[Tasmanian.SparseGrid, float]:
    start = time.perf_counter()
    grid = Tasmanian.makeFourierGrid(DIM, 1, depth, kind)
    nodes = grid.getNeededPoints()
    seconds = time.perf_counter() - start
    values = F(nodes)[:, np.newaxis]
    return grid, seconds + best_seconds(lambda: grid.loadNeededValues(values), repeats=1)[0]


def our_fit(refinement: int) -> tuple[ml.Approximation, float]:
    def design() -> tuple[ml.IndexSet, ml.Lattice]:
        cross = ml.hyperbolic_cross(DIM, refinement)
        return cross, ml.compact_lattice(cross, oversampling=2, rng=0, workers=1)

    values = sample(F, design()[1])
    (seconds,) = best_seconds(lambda: ml.fit(*design(), values, workers=1), repeats=1)
    return ml.fit(*design(), values), seconds


def report(name: str, samples: int, seconds: float, values: np.ndarray) -> None:
    error = np.sqrt(np.mean((values.ravel() - F(POINTS)) ** 2))
    print(f"{name:28} {samples:9,} samples {seconds:8.3f} s   RMS error {error:.1e}", flush=True)


def compare() -> None:
    """Samples, time without f and error at random points; then the speed of evaluation."""
    for kind, depths in DEPTHS.items():
        for depth in depths:
            if Tasmanian.makeFourierGrid(DIM, 0, depth, kind).getNumPoints() > MOST_SAMPLES:
                break
            grid, seconds = their_fit(kind, depth)
            report(
                f"Tasmanian {kind} {depth}",
                grid.getNumPoints(),
                seconds,
                grid.evaluateBatch(POINTS),
            )
    for refinement in (2, 4, 8, 16, 32, 64, 128):
        p, seconds = our_fit(refinement)
        report(f"multilattice {refinement}", p.num_samples, seconds, p(POINTS))

    grid, (p, _) = their_fit("level", 7)[0], our_fit(100)
    x = POINTS[:256]
    ours, *theirs = best_seconds(
        lambda: p(x, workers=1),
        lambda: grid.evaluateBatch(x),
        lambda: [grid.evaluate(point) for point in x],
        repeats=5,
    )
    rates = 1e9 * np.array([ours / len(p.index_set), min(theirs) / grid.getNumPoints()]) / len(x)
    print(f"ns per frequency and point: {rates.round(3)}, {rates[1] / rates[0]:.0f} x")


if __name__ == "__main__":
    run_sections(__doc__, compare)
