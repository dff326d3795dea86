"""Time multilattice beside a NumPy/SciPy version of the paper's method, and print the ratios.

No time includes the calls of f or the building of the index set; every time includes planning.
"""

from collections.abc import Callable

import baseline
import numpy as np
from harness import best_seconds, run_sections, sample

import multilattice as ml

PUBLISHED_ERROR = 1.99e-8  # Kämmerer and Volkmer: G34, d = 4, refinement 512.
SEED = 0


class PaperJob:
    """The paper's method on one problem, by us and by the baseline, on the same lattices."""

    def __init__(self, f: Callable, cross: ml.IndexSet, workers: int) -> None:
        self.cross, self.workers = cross, workers
        self.frequencies = cross.frequencies
        self.lattice = self.our_construction()
        self.values = sample(f, self.lattice)
        self.drawn = len(self.their_construction()[1])

    def our_construction(self) -> ml.Lattice:
        return ml.multiple_lattice(self.cross, rng=SEED, workers=self.workers)

    def their_construction(self) -> tuple[np.ndarray, np.ndarray]:
        return baseline.construct(self.frequencies, SEED, self.workers)

    def our_reconstruction(self) -> np.ndarray:
        options = {"solver": "average", "workers": self.workers}
        return ml.fit(self.cross, self.lattice, self.values, **options).coefficients

    def their_reconstruction(self) -> np.ndarray:
        design = self.lattice.generators, self.lattice.sizes
        return baseline.reconstruct(self.frequencies, *design, self.values, self.workers)

    def time_with(self, compact: Callable[[], object], repeats: int) -> list[float]:
        """Time the four stages and `compact`; the baseline's draws count as many as ours."""
        stages = self.our_construction, self.their_construction
        stages += self.our_reconstruction, self.their_reconstruction
        seconds = best_seconds(*stages, compact, repeats=repeats)
        seconds[1] *= self.lattice.num_lattices / self.drawn
        return seconds


def compact_job(
    f: Callable, cross: ml.IndexSet, oversampling: float, workers: int
) -> Callable[[], ml.Approximation]:
    options = {"oversampling": oversampling, "rng": SEED, "workers": workers}
    values = sample(f, ml.compact_lattice(cross, **options))
    return lambda: ml.fit(cross, ml.compact_lattice(cross, **options), values, workers=workers)


def headline() -> None:
    """G34 in four dimensions at a million frequencies, on two cores."""
    f = ml.testfunctions.G34(4)
    paper = PaperJob(f, ml.hyperbolic_cross(4, 512), workers=2)
    assert np.allclose(paper.our_reconstruction(), paper.their_reconstruction(), 0, 1e-14)
    compact = compact_job(f, ml.hyperbolic_cross(4, 560), 2.4, workers=2)
    p = compact()
    error = ml.sampling_error(p, f)
    assert error <= PUBLISHED_ERROR, error
    print(f"paper's method: {paper.lattice!r}\ncompact: {p!r}, true error {error:.3g}")

    our_1, their_1, our_2, their_2, ours = paper.time_with(compact, repeats=5)
    lattices = paper.lattice.num_lattices
    for name, mine, theirs in [
        ("Algorithm 1, per lattice", our_1 / lattices, their_1 / lattices),
        ("Algorithm 2, prime sizes", our_2, their_2),
        (f"time to {PUBLISHED_ERROR}, compact", ours, their_1 + their_2),
    ]:
        print(f"{name:26} ours {mine:8.4f} s   baseline {theirs:7.3f} s   {theirs / mine:5.1f} x")


def print_rows(cases: list[tuple[int, int, int]]) -> None:
    """Time the whole job on crosses given by dimension, refinement and step."""
    print("  d  frequencies  cores   baseline      multiple            compact")
    for dim, refinement, step in cases:
        f = (ml.testfunctions.G34 if step == 1 else ml.testfunctions.G3)(dim)
        cross = ml.hyperbolic_cross(dim, refinement, step=step)
        paper = PaperJob(f, cross, workers=2)
        for paper.workers in (1, 2):
            compact = compact_job(f, cross, 3, paper.workers)
            repeats = 5 if len(cross) < 500_000 else 2 if len(cross) < 5_000_000 else 1
            our_1, their_1, our_2, their_2, ours = paper.time_with(compact, repeats)
            theirs = their_1 + their_2
            cells = (f"{mine:8.4f} s {theirs / mine:5.1f} x" for mine in (our_1 + our_2, ours))
            row = f"{dim:3} {len(cross):12,} {paper.workers:6} {theirs:8.4f} s  {'  '.join(cells)}"
            print(row, flush=True)


def sweep() -> None:
    """The whole job from 10^4 to 10^7 frequencies and d = 2 to 20, on one core and two."""
    print_rows([(2, 512, 1), (4, 128, 1), (2, 16384, 1), (4, 512, 1), (20, 32, 2), (8, 32, 1)])


def small() -> None:
    """The sweep's first row, and other sets of 3,000 to 35,000 frequencies."""
    print_rows(
        [(2, 512, 1), (2, 128, 1), (2, 256, 1), (2, 1024, 1), (3, 64, 1), (4, 16, 1), (6, 4, 1)]
    )


def construction() -> None:
    """Algorithm 1 on 37,151,361 frequencies, on two cores."""
    cross = ml.hyperbolic_cross(8, 64)
    frequencies, counts = cross.frequencies, []
    ours, theirs = best_seconds(
        lambda: counts.append(ml.multiple_lattice(cross, rng=SEED, workers=2).num_lattices),
        lambda: counts.append(len(baseline.construct(frequencies, SEED, 2)[1])),
        repeats=1,
    )
    ratio = theirs / counts[1] / (ours / counts[0])
    print(f"ours {ours:.2f} s, baseline {theirs:.1f} s, lattices {counts}: {ratio:.1f} x a lattice")


if __name__ == "__main__":
    run_sections(__doc__, headline, sweep, small, construction)
