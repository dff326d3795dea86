"""Beyond the runs that it was tuned on, a kernel keeps those as its centres, and regresses on all.

This is the subset of regressors. Its work is linear in the runs, and its memory does not grow.
"""

from __future__ import annotations

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np

from ...._axes.quantiles import Floats
from ...._results.kernel_sums import KernelSum
from ...._results.scale import Scale
from . import tuning

_CHUNK = 2048


@dataclass(frozen=True, eq=False)
class Regression:
    """A ridge regression on combinations of a member's centres that its prior makes independent."""

    member: KernelSum
    centres: np.typing.NDArray[np.intp]
    whitening: Floats  # Lower triangular
    # Sums over the runs: of the products of the regressors and the value, and of the prior variance
    products: Floats
    prior: float = 0.0
    count: int = 0

    @classmethod
    def of(cls, member: KernelSum, most: int) -> Regression:
        from scipy.linalg.lapack import dpstrf, dtrtri

        prior, variances = member.covariances(member.centres.table, 1)
        least = max(tuning.UNRESOLVED * np.exp(member.logs[0]), 1e-14 * variances.sum())
        root, pivots, rank, _ = dpstrf(prior, tol=min(least, variances.max() / 2), lower=1)
        rank = min(rank, most)
        whitening = dtrtri(np.tril(root[:rank, :rank]), lower=1)[0]
        return cls(member, pivots[:rank] - 1, whitening, np.zeros((rank + 1, rank + 1)))

    def with_runs(self, points: Floats, values: Floats, workers: int) -> Regression:
        def sums(start: int) -> tuple[Floats, float]:
            table = self.member.centres.features.at(points[start : start + _CHUNK])
            rows, priors = self._kernel.covariances(table, 1)
            white = np.column_stack([rows @ self.whitening.T, values[start : start + _CHUNK]])
            return white.T @ white, float(priors.sum())

        products, prior, starts = self.products.copy(), self.prior, range(0, len(points), _CHUNK)
        with ThreadPoolExecutor(workers) as pool:
            for first in range(0, len(starts), workers):
                for own, variance in pool.map(sums, starts[first : first + workers]):
                    products += own
                    prior += variance
        return replace(self, products=products, prior=prior, count=self.count + len(points))

    def solved(self) -> KernelSum:
        from scipy.linalg import cho_factor, cho_solve

        member, gram = self.member, self.products[:-1, :-1].copy()
        # What the centres cannot hold acts as further noise.
        noise = np.exp(member.logs[0]) + max(self.prior - gram.trace(), 0) / self.count
        gram.flat[:: len(gram) + 1] += noise + 1e-15 * gram.diagonal()
        weights = np.zeros(len(member.weights))
        solution = cho_solve(cho_factor(gram, overwrite_a=True), self.products[:-1, -1])
        weights[self.centres] = member.share * solution @ self.whitening
        coefficients = np.exp(member.logs[1:]) * (weights @ member.columns(member.centres.table))
        return replace(member, weights=weights, coefficients=coefficients)

    @property
    def _kernel(self) -> KernelSum:
        return self.member.around(self.member.centres.points[self.centres])


@dataclass(frozen=True, eq=False)
class ManyRuns:
    regressions: list[Regression]
    scale: Scale
    floors: Floats  # The least size of each column among the centres, as a logarithm needs one

    @classmethod
    def of(cls, sums: Sequence[KernelSum], scale: Scale, values: Floats) -> ManyRuns:
        most = int(tuning.MOST_RUNS * min(1, (tuning.FULL_MEMBERS / max(len(sums), 1)) ** 0.5))
        floors = (values / scale.units).min(axis=0)
        return cls([Regression.of(member, most) for member in sums], scale, floors)

    def with_runs(self, points: Floats, values: Floats, workers: int) -> ManyRuns:
        scale, sizes = self.scale, values / self.scale.units
        sizes = np.where((scale.powers < 1) & (sizes <= 0), self.floors, sizes)
        with np.errstate(all="ignore"):
            levels = np.where(scale.powers > 0, sizes**scale.powers, np.log(sizes))
        targets = (levels - scale.offsets) @ np.linalg.pinv(scale.loadings, 1e-18)
        regressions = [
            one.with_runs(points, targets[:, one.member.component], workers)
            for one in self.regressions
        ]
        tops = np.maximum(scale.tops, levels.max(axis=0))
        return replace(self, regressions=regressions, scale=scale._replace(tops=tops))
