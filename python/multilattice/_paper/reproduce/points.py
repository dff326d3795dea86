"""Curves of error against samples: what was published, and how a point of ours is measured."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Any, cast

import numpy as np

from ..._designs.construction import compact_lattice
from ..._designs.single_lattice import single_lattice
from ..._fixed.approximate import approximate
from ..errors.measures import sampling_error
from ..published import PaperProblem, PublishedRow, published_rows

if TYPE_CHECKING:
    from collections.abc import Iterator, MutableMapping

    from ..._results.approximation import Approximation

SEED = 0
_LAST_UNPUBLISHED_LEVEL = 12  # the published table lacks the kink in 7 and 9 dimensions


@dataclass(frozen=True)
class Curve:
    """One function in one dimension, sampled by one scheme. Only "compact" has an oversampling."""

    function: str
    dim: int
    scheme: str
    oversampling: float | None = None

    def published(self) -> dict[int, PublishedRow]:
        """Return the paper's rows on this curve, by refinement."""
        return {row.refinement: row for row in self._problem_rows() if row.scheme == self.scheme}

    def set_sizes(self) -> dict[int, int | None]:
        """Return the paper's refinements for this problem, with the frequencies where published."""
        sizes = sorted({(row.refinement, row.num_frequencies) for row in self._problem_rows()})
        return dict(sizes) or dict.fromkeys(range(1, _LAST_UNPUBLISHED_LEVEL + 1))

    def samples_for(self, error_l2: float) -> float | None:
        """Interpolate the published curve in logarithms; None where it lacks that error."""
        rows = [(r.error_l2, r.num_samples) for r in self.published().values() if r.error_l2]
        for finer, coarser in pairwise(reversed(rows)):
            if finer[0] <= error_l2 <= coarser[0]:
                errors, samples = np.log([finer, coarser]).T
                return float(np.exp(np.interp(np.log(error_l2), errors, samples)))
        return None

    def _problem_rows(self) -> list[PublishedRow]:
        return [r for r in published_rows() if (r.function, r.dim) == (self.function, self.dim)]


@dataclass(frozen=True)
class Point:
    """A measurement of ours, with the attributes of a PublishedRow. The errors are relative."""

    refinement: int
    num_frequencies: int
    num_samples: int
    error_wiener: float
    error_l2: float


CurvePoints = dict[Curve, dict[int, Point]]


def extend(
    curve: Curve, points: MutableMapping[int, Point], budget: float, workers: int
) -> Iterator[Point]:
    """Measure what `points` lacks while the samples stay within about `budget`; yield each."""
    published = curve.published()
    samples_per_frequency = 1.0
    for refinement, known_size in curve.set_sizes().items():
        if refinement not in points:
            problem = PaperProblem(curve.function, curve.dim, refinement)
            if refinement in published:
                expected = float(published[refinement].num_samples)
            else:
                size = known_size or len(problem.index_set())
                expected = size * (curve.oversampling or samples_per_frequency)
            if expected > budget:
                return
            points[refinement] = measure(curve, refinement, workers)
            yield points[refinement]
        samples_per_frequency = points[refinement].num_samples / points[refinement].num_frequencies
        if curve.scheme == "single":
            samples_per_frequency *= 2  # it about doubles with each refinement


def measure(curve: Curve, refinement: int, workers: int | None = None) -> Point:
    """Approximate the curve's function at one refinement, and measure the errors."""
    problem = PaperProblem(curve.function, curve.dim, refinement)
    approximation = _approximate(curve, problem, workers)
    exact = problem.test_function()
    return Point(
        refinement=refinement,
        num_frequencies=len(approximation.index_set),
        num_samples=approximation.num_samples or 0,
        error_wiener=sampling_error(approximation, exact, "wiener", workers=workers),
        error_l2=sampling_error(approximation, exact, "l2", workers=workers),
    )


def _approximate(curve: Curve, problem: PaperProblem, workers: int | None) -> Approximation:
    index_set = problem.index_set()
    lattice = None
    if curve.oversampling is not None:
        lattice = compact_lattice(
            index_set, oversampling=curve.oversampling, rng=SEED, workers=workers, progress=False
        )
    elif curve.scheme == "single":
        row = curve.published().get(problem.refinement)
        strategy: Any = row.exact_with if row and row.exact_with else "smallest"
        lattice = single_lattice(index_set, strategy=strategy, workers=workers, progress=False)
    return approximate(
        problem.test_function(),
        index_set,
        method=cast("Any", curve.scheme),
        lattice=lattice,
        rng=SEED,
        workers=workers,
        progress=False,
    )
