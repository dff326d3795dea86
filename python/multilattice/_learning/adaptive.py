"""The next runs, where they lower a kernel's variance over the distributions most.

That variance needs no values, so runs that are still out count, and so do those of the same batch.
The figures are errors at 100 runs on the models of benchmarks/adaptive.py.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.checks import as_columns
from .._base.lapack import one_blas_thread
from .._results.kernel import KernelExpansion
from .._results.posterior import Posterior
from .judge.estimate import weights_of
from .models.kernel import KernelModel
from .models.model import Examples, Problem
from .points.draws import draws
from .points.point_set import PointSet
from .runs import DONE, MISSING, Runs

# Each set of candidates gives at most so many points.
CANDIDATES, MOST_OF_THEM = 1024, 128
MOST_MEMBERS = 6  # Each takes 8 MB, and a millisecond a point.
FEWEST_RUNS = 10
# A candidate needs this chance of a value, by a kernel that is fitted to which runs had one.
SAFE = 0.8


class _Doubt(NamedTuple):
    """What one member leaves open among the candidates, and what each of these counts."""

    covariances: Floats
    weights: Floats
    noise: float


def best_points(runs: Runs, count: int, workers: int) -> Floats | None:
    """Return so many points, or None while too few runs have a value."""
    sequence, is_done, is_back = runs.sequence, runs.status == DONE, runs.status != MISSING
    if runs.values is None or is_done.sum() < FEWEST_RUNS:
        return None
    points = sequence.points(0, sequence.num_points)

    def fitted(rows: NDArray[np.bool_], values: NDArray[Any]) -> KernelExpansion:
        variables, is_complex = sequence.variables, np.iscomplexobj(values)
        problem = Problem(variables, sequence.torus, values.shape[1], is_complex, True, workers)
        order = np.random.default_rng(0).permutation(np.flatnonzero(rows))
        at = PointSet(variables, points, order)
        return KernelModel(problem).finish([Examples(at, values[order])])

    # Tuned afresh, it chooses as well as the judge's own, which may have dropped its kernel.
    fit = fitted(is_done, as_columns(runs.values))
    success = fitted(is_back, as_columns(1.0 * is_done)) if (is_back & ~is_done).any() else None
    taken = points  # With the failed runs, since to repeat one would tell nothing.
    while (wanted := len(points) + count - len(taken)) > 0:
        candidates, log_ratios = draws(
            sequence.variables, sequence.seed ^ len(taken), 0, CANDIDATES
        )
        if success is not None:
            chances = success.evaluate(candidates, workers)[:, 0]
            is_safe = chances >= min(SAFE, np.sort(chances)[-MOST_OF_THEM])
            candidates, log_ratios = candidates[is_safe], log_ratios[is_safe]
        with one_blas_thread():
            doubts = _doubts(fit, taken, candidates, weights_of(log_ratios), workers)
            places = _greedy(doubts, min(wanted, MOST_OF_THEM), taken, candidates)
        taken = np.concatenate([taken, candidates[places]])
    return taken[len(points) :]


def _doubts(
    fit: KernelExpansion, taken: Floats, candidates: Floats, weights: Floats, workers: int
) -> list[_Doubt]:
    """Return those of the members that add most to the error."""
    found: list[_Doubt] = []
    for member, influence in fit.influences(candidates):
        posterior, own = Posterior(member.around(taken), workers), member.around(candidates)
        white = posterior.explained(own.centres.table)[0]
        covariances = own.covariances(own.centres.table, workers)[0] - white.T @ white
        found.append(_Doubt(covariances, weights * influence, posterior.noise))
        found.sort(key=lambda doubt: -doubt.weights @ doubt.covariances.diagonal())
        del found[MOST_MEMBERS:]
    return found


def _greedy(doubts: list[_Doubt], count: int, taken: Floats, candidates: Floats) -> list[int]:
    """Take the candidate that lowers the summed variance most, condition on it, and repeat.

    Among discrete variables, a point comes again only when no new one is left.
    """
    from scipy.linalg.blas import dger

    chosen: list[int] = []
    known = {point.tobytes() for point in taken}
    is_new = np.array([point.tobytes() not in known for point in candidates])
    for _ in range(count):
        gains = np.zeros(len(candidates))
        for covariances, weights, noise in doubts:
            gains += weights @ covariances**2 / (np.abs(covariances.diagonal()) + noise)
        gains[~is_new if is_new.any() else chosen] = -1
        chosen.append(best := int(np.argmax(gains)))
        is_new &= (candidates != candidates[best]).any(axis=1)
        for covariances, _, noise in doubts:
            row = covariances[best].copy()
            dger(-1 / (abs(row[best]) + noise), row, row, a=covariances.T, overwrite_a=1)
    return chosen
