"""The model that is a sum of products of functions of one variable."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._results.products import ProductExpansion, native_products
from ..._results.series import SeriesExpansion
from ..._results.sparse import SparseExpansion
from ..points.point_set import PointSet
from .model import Examples, Model, Problem

# More outputs share their work: each has its own search, whereas the sparse model has one for all.
_FULLY_SEARCHED_OUTPUTS = 10
# Beyond so many, it takes part only if it is asked for. Each costs a millisecond or more.
_MOST_RIVAL_OUTPUTS = 500
# Written as products, a linear fit takes memory in the square of its terms.
_MOST_ADOPTED_TERMS = 512


def _budget(samples: int) -> float:
    """Return the multiply-adds that the search for the rank may take, per output, in all.

    A sum of products that is there shows between a few hundred and a few thousand samples, so
    most of it is spent there.
    """
    return float(6e8 * ((1 + (samples / 1000) ** 1.5) ** (1 / 3) - 1))


class ProductModel(Model):
    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        periodic = problem.variables.periodic.tolist()
        self._fit = _core.ProductFit(periodic, problem.outputs, problem.is_complex)
        self._samples = 0

    @staticmethod
    def most_runs(problem: Problem, at: PointSet) -> float:
        return math.inf if problem.is_alone or problem.outputs <= _MOST_RIVAL_OUTPUTS else 0

    def fit(self, runs: Sequence[Examples]) -> None:
        self._samples += self._refine(self._fit, runs)

    def predict(self, at: PointSet) -> NDArray[Any]:
        values = self._fit.predict(at.turns, self._problem.workers).reshape(len(at), -1)
        return values.view(complex if self._problem.is_complex else float)

    def finish(self, runs: Sequence[Examples]) -> SeriesExpansion:
        problem, fit = self._problem, _core.ProductFit(self._fit)
        self._refine(fit, runs)
        polished = fit.polished(problem.workers)
        return native_products(problem.variables, polished, problem.outputs, not problem.is_complex)

    @staticmethod
    def adopted(baseline: SparseExpansion) -> SeriesExpansion | None:
        if len(baseline.index_set) > _MOST_ADOPTED_TERMS:
            return None
        return ProductExpansion.of_terms(baseline)

    def _refine(self, fit: _core.ProductFit, runs: Sequence[Examples]) -> int:
        """Improve a fit with further runs, if it has room for any, and return their number."""
        problem, count, room = self._problem, sum(map(len, runs)), fit.room()
        if count and room:
            turns = np.concatenate([part.at[:room].turns for part in runs])
            values = np.concatenate([part.values[:room] for part in runs])
            fit.add(turns, values.view(np.float64), problem.workers)
            work = _budget(self._samples + count) - _budget(self._samples)
            if not problem.is_alone:
                work *= min(1, math.sqrt(_FULLY_SEARCHED_OUTPUTS / problem.outputs))
            # Whoever asks for products gets no single frequencies among them.
            fit.refine(work, not problem.is_alone, problem.workers)
        return count
