"""Judge the samples of a fit on a lattice by its residuals, if cheap signs call for it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.cached import cached_property
from .._base.checks import require_memory
from .._base.suspects import (
    RowNames,
    are_sorted,
    describe_disorder_alone,
    describe_suspects,
    energy,
)
from .._designs.index_set import IndexSet
from .._designs.lattice import Lattice

_MAX_PROBED_AXES = 64
# Frequencies beyond the set vouch for the samples' order if they explain this share.
_TELLING_SHARE = 0.1
# One rank-1 lattice of this size shows that share as well as all of them do.
_TELLING_NODES = 2048
# Refits need only show where the residual lies, which takes a few iterations.
_REFIT_TOLERANCE = 0.03
_SORTED = "the values are sorted by size, but they must be in the order of the nodes"


@dataclass(frozen=True, eq=False)
class SuspectFinder:
    """`name_row` is None for samples that we took ourselves, whose order is beyond doubt."""

    index_set: IndexSet
    lattice: Lattice
    solver: _core.Solver
    workers: int
    name_row: RowNames | None

    def warnings(
        self, values: NDArray[Any], coefficients: NDArray[np.complex128], report: _core.FitReport
    ) -> list[str]:
        """Return what there is to say of `values`. Both arrays have a column per output."""
        if self.name_row is not None and self.index_set.dim > 1 and _core.may_be_sorted(values):
            with np.errstate(over="ignore", invalid="ignore"):
                if are_sorted(values):
                    return [_SORTED]
        if _core.may_have_outliers(values, report):
            return self._suspects(values, coefficients, report)
        if not _core.may_explain_little(values, report):
            return []
        # Only least squares iterates. Its estimate is a known multiple of its residual.
        messages = self._disorder(values, report) if report.iterations else None
        return self._suspects(values, coefficients, report) if messages is None else messages

    @np.errstate(over="ignore", invalid="ignore")
    def _disorder(self, values: NDArray[Any], report: _core.FitReport) -> list[str] | None:
        terms = len(self.index_set)
        sizes = [error * (1 - terms / len(values)) for error in report.error_estimates]
        batch_sizes = self.lattice.batch_sizes
        return describe_disorder_alone(values, sizes, terms, batch_sizes, self._confirms_order)

    @np.errstate(over="ignore", invalid="ignore")
    def _suspects(
        self, values: NDArray[Any], coefficients: NDArray[np.complex128], report: _core.FitReport
    ) -> list[str]:
        require_memory(32 * values.size + 128 * len(values), "the residuals")
        return describe_suspects(
            values,
            self._residuals(values, coefficients, report),
            len(self.index_set),
            self.name_row or "node {}".format,
            refit=self._refit,
            batch_sizes=self.lattice.batch_sizes,
            confirms_order=self._confirms_order,
        )

    @cached_property
    def _transform(self) -> _core.LatticeTransform:
        return _core.LatticeTransform(self.index_set._native, self.lattice._native, self.workers)

    def _residuals(
        self, values: NDArray[Any], coefficients: NDArray[np.complex128], report: _core.FitReport
    ) -> NDArray[Any]:
        fitted = self._transform.synthesize(coefficients, self.workers)
        return np.asarray(values - (fitted.real if report.is_real else fitted))

    def _refit(self, values: NDArray[Any]) -> NDArray[Any]:
        again, column = self.solver.start(), np.ascontiguousarray(values[:, np.newaxis])
        again.add_all(column, self.workers, None)
        return self._residuals(column, *again.finish(_REFIT_TOLERANCE, self.workers, None))[:, 0]

    def _confirms_order(self, residuals: NDArray[Any]) -> bool:
        """A set may be too small for the function. Then the next frequencies explain much."""
        if self.name_row is None:
            return True
        axes = np.eye(min(self.index_set.dim, _MAX_PROBED_AXES), self.index_set.dim, dtype=np.int64)
        reach = np.minimum(self.index_set.max_abs, 2**30)
        beyond = IndexSet(np.concatenate([axes * (reach + 1), axes * (reach + 2)]))
        lattice = self.lattice
        if lattice.sizes[0] >= _TELLING_NODES:
            lattice = Lattice(lattice.generators[:1], lattice.sizes[:1])
            residuals = residuals[: lattice.num_nodes]
        transform = _core.LatticeTransform(beyond._native, lattice._native, self.workers)
        sums = transform.adjoint(np.ascontiguousarray(residuals[:, np.newaxis]), self.workers)
        # For noise, each power has an exponential distribution with a mean of 1.
        powers = np.abs(sums) ** 2 / max(energy(residuals), 1e-300)
        significant = powers[powers > math.log(len(powers)) + 6]
        return bool(2 * significant.sum() > _TELLING_SHARE * len(residuals))
