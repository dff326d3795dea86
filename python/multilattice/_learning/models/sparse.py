"""The sparse model: the core's search over frequencies. It learns from lattices alone."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._results.series import SeriesExpansion
from ..._results.sparse import sparse_expansion
from ..points.point_set import PointSet
from .model import Examples, Model, Problem

# Below this many, the last runs are worth a step of their own: it leaves 5 % less error.
_FEW_RUNS = 600


class SparseModel(Model):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._search = _core.SparseSearch(problem.torus, problem.outputs, problem.is_complex)
        # By lattice size: a lattice may come in parts, and the search takes it whole each time.
        self._values: dict[int, NDArray[Any]] = {}
        self._count = 0

    @staticmethod
    def most_runs(problem: Problem, at: PointSet) -> float:
        return 0 if at.lattice is None else math.inf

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

    def finish(self, runs: Sequence[Examples]) -> SeriesExpansion:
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

    def _expansion(self, search: _core.SparseSearch, *, polish: bool) -> SeriesExpansion:
        problem = self._problem
        frequencies, coefficients = search.result(polish, problem.workers)
        columns = coefficients.reshape(-1, problem.outputs)
        rows = frequencies.reshape(len(columns), -1)
        return sparse_expansion(problem.variables, rows, columns, not problem.is_complex)


def _has_gaps(values: NDArray[Any]) -> bool:
    return bool(np.isnan(values[:, 0]).any())
