"""The sparse model: the core's search over frequencies. It learns from lattices alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._base.checks import root_mean_square
from ..._base.lapack import one_blas_thread
from ..._results.series import SeriesExpansion
from ..._results.sparse import SparseExpansion, sparse_expansion
from ..points.point_set import PointSet
from .model import Examples, Model, Problem
from .skeleton import MOST_ROWS, Skeleton

# Below this many, the last runs are worth a step of their own: it leaves 5 % less error.
_FEW_RUNS = 600
# So many outputs get a skeleton. It may miss this share of the last fit's error.
_FEWEST_OUTPUTS, _SKELETON_SHARE = 256, 0.003


class SparseModel(Model):
    """Of a long series it searches a skeleton, for as long as that misses far less than the fit."""

    def __init__(self, problem: Problem) -> None:
        self._problem, self._search = problem, _LatticeSearch(problem)
        self._steps: list[Sequence[Examples]] = []
        self._skeleton: Skeleton | None = None

    @staticmethod
    def most_runs(problem: Problem, at: PointSet) -> float:
        return 0 if at.lattice is None else math.inf

    def fit(self, runs: Sequence[Examples]) -> None:
        due = [runs]
        if self._problem.outputs >= _FEWEST_OUTPUTS:
            self._steps.append(runs)
            earlier, self._skeleton = self._skeleton, self._next_skeleton(runs[-1][:MOST_ROWS])
            columns = [None if one is None else one.columns for one in (earlier, self._skeleton)]
            if columns[0] is not columns[1]:
                count = self._problem.outputs if columns[1] is None else len(columns[1])
                self._search, due = (
                    _LatticeSearch(replace(self._problem, outputs=count)),
                    self._steps,
                )
        for step in due:
            self._search.fit(self._searched(step))

    def predict(self, at: PointSet) -> NDArray[Any]:
        values = self._search.predict(at)
        if self._skeleton is None:
            return values
        with one_blas_thread():
            return np.asarray(self._skeleton.offsets + values @ self._skeleton.mixing)

    def finish(self, runs: Sequence[Examples]) -> SeriesExpansion:
        fit, variables = self._search.finish(self._searched(runs)), self._problem.variables
        if self._skeleton is None:
            return fit
        rows = fit.index_set.frequencies[:, variables.free]
        is_varying = rows.any(axis=1)
        with one_blas_thread():
            mixed = fit.coefficients @ self._skeleton.mixing
        constant = self._skeleton.offsets + mixed[~is_varying].sum(axis=0)
        rows = np.vstack([0 * rows[0], rows[is_varying]])
        return sparse_expansion(
            variables, rows, np.vstack([constant, mixed[is_varying]]), fit.is_real
        )

    def _next_skeleton(self, new: Examples) -> Skeleton | None:
        if len(self._steps) == 1:
            return None
        values = np.concatenate([part.values for step in self._steps for part in step])
        with np.errstate(all="ignore"), one_blas_thread():
            misses = root_mean_square(new.values - self.predict(new.at))
            shares = np.fmin(misses / np.abs(values - values[0]).max(axis=0), 1)
            return Skeleton.within(
                values, _SKELETON_SHARE * float(np.median(shares)), self._skeleton
            )

    def _searched(self, runs: Sequence[Examples]) -> Sequence[Examples]:
        if self._skeleton is None:
            return runs
        columns = self._skeleton.columns
        return [Examples(part.at, np.ascontiguousarray(part.values[:, columns])) for part in runs]


class _LatticeSearch:
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._search = _core.SparseSearch(problem.torus, problem.outputs, problem.is_complex)
        # By lattice size: a lattice may come in parts, and the search takes it whole each time.
        self._values: dict[int, NDArray[Any]] = {}
        self._count = 0

    def fit(self, runs: Sequence[Examples]) -> None:
        self._count += sum(map(len, runs))
        if taken := self._give(self._search, runs):
            self._values = {size: v for size, v in (self._values | taken).items() if _has_gaps(v)}
            self._search.refine(self._problem.workers)

    def predict(self, at: PointSet) -> NDArray[Any]:
        problem = self._problem
        if at.lattice is None:
            return self._expansion(self._search, polish=False).evaluate(at.points, problem.workers)
        values = self._search.predict(at.lattice._native, problem.workers)
        return values[at.rows].view(complex if problem.is_complex else float)

    def finish(self, runs: Sequence[Examples]) -> SparseExpansion:
        search = _core.SparseSearch(self._search)
        self._give(search, runs)
        if self._count < _FEW_RUNS:
            search.refine(self._problem.workers)
        return self._expansion(search, polish=True)

    def _give(
        self, search: _core.SparseSearch, runs: Sequence[Examples]
    ) -> dict[int, NDArray[Any]]:
        taken: dict[int, NDArray[Any]] = {}
        for at, values in ((part.at, part.values) for part in runs):
            if at.lattice is not None:
                size = int(at.lattice.sizes[0])
                shape = (self._problem.torus.samples_on(size), self._problem.outputs)
                earlier = taken.get(size, self._values.get(size, np.nan))
                whole = taken[size] = np.full(shape, earlier, values.dtype)
                whole[at.rows] = values
                search.take(at.lattice._native, whole, self._problem.workers)
        return taken

    def _expansion(self, search: _core.SparseSearch, *, polish: bool) -> SparseExpansion:
        problem = self._problem
        frequencies, coefficients = search.result(polish, problem.workers)
        columns = coefficients.reshape(-1, problem.outputs)
        rows = frequencies.reshape(len(columns), -1)
        return sparse_expansion(problem.variables, rows, columns, not problem.is_complex)


def _has_gaps(values: NDArray[Any]) -> bool:
    return bool(np.isnan(values[:, 0]).any())
