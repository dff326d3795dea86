"""What the runs of a kernel leave uncertain. It ranks points well, but its size is too hopeful."""

from __future__ import annotations

import numpy as np

from .. import _core
from .._axes.quantiles import Floats
from .._base.checks import resolve_workers
from .._base.lapack import cholesky_routines, one_blas_thread
from .kernel_sums import KernelComponents, KernelSum

_CHUNK = 2**20  # Covariances at a time


class Posterior:
    """Of one member, without its amplitude. Use it with one BLAS thread."""

    def __init__(self, member: KernelSum, workers: int) -> None:
        self._member, self._workers, centres = member, workers, member.centres
        columns = member.columns(centres.table)
        process = _core.GaussianProcess(
            *cholesky_routines(), centres.native, member.directions, columns, member.weights
        )
        self._root = process.factor(np.insert(member.logs, 1, member.parameters))
        # With what the core adds against rounding
        self.noise = abs(self._root[0, 0] ** 2 - member.covariances(centres.table[:1], 1)[1][0])

    def explained(self, table: Floats) -> tuple[Floats, Floats]:
        """Return V, with which V.T @ V is what the runs take of the prior, and what they leave."""
        from scipy.linalg import solve_triangular

        rows, priors = self._member.covariances(table, self._workers)
        white = solve_triangular(self._root, rows.T, lower=True, check_finite=False)
        return white, np.maximum(priors - np.einsum("ij,ij->j", white, white), 0)

    def left_out(self) -> Floats:
        """Return the variance at each run if that were left out, with the noise."""
        from scipy.linalg.lapack import dtrtri

        inverse = dtrtri(np.tril(self._root), lower=1)[0]
        return np.asarray(1 / np.einsum("ij,ij->j", inverse, inverse))


@np.errstate(all="ignore")
def variances_at(components: KernelComponents, points: Floats, workers: int | None) -> Floats:
    """Return the (n, components) variances of new runs, with those between the members."""
    threads, means = resolve_workers(workers), components.values(points, workers)
    variances = np.zeros(means.shape)
    with one_blas_thread():
        for member in components.sums:
            posterior, step = Posterior(member, threads), max(_CHUNK // len(member.weights), 256)
            for rows in (slice(start, start + step) for start in range(0, len(points), step)):
                table = member.centres.features.at(points[rows])
                own = member.values(
                    table, *_core.kernel_sums([member.native], table, False, threads)
                )
                variances[rows, member.component] += member.share * (
                    member.amplitude * (posterior.explained(table)[1] + posterior.noise)
                    + (own / member.share - means[rows, member.component]) ** 2
                )
    return variances


def variances_left_out(components: KernelComponents, workers: int) -> Floats:
    """Return the same at each run if that were left out, for members that share their runs."""
    variances = np.zeros((len(components.sums[0].weights), components.count))
    with one_blas_thread():
        for member in components.sums:
            left_out = Posterior(member, workers).left_out()
            variances[:, member.component] += member.share * member.amplitude * left_out
    return variances
