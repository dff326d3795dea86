"""The sparse model: the core's search over frequencies."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._designs.lattice import Lattice
from ..._results.expansion import Expansion
from ..._results.sparse import sparse_expansion
from ..model import Problem


class SparseModel:
    """A `Model` whose terms are single frequencies."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        functions = math.prod(problem.outputs)
        self._search = _core.SparseSearch(problem.sequence.torus, functions, problem.is_complex)

    def add(self, lattice: Lattice, values: NDArray[Any]) -> NDArray[Any]:
        residuals = self._search.add(lattice._native, values, self._problem.workers)
        return residuals.view(values.dtype)

    @property
    def errors(self) -> NDArray[np.float64]:
        return np.array(self._search.errors())

    def terms(
        self, *, polish: bool = False
    ) -> tuple[NDArray[np.int32], NDArray[np.complex128], NDArray[np.float64]]:
        """Return the frequencies of the free variables, their coefficients, and the errors."""
        frequencies, coefficients, errors = self._search.result(polish, self._problem.workers)
        columns = coefficients.reshape(-1, len(errors))
        return frequencies.reshape(len(columns), -1), columns, np.array(errors)

    def finish(self, factors: NDArray[np.float64]) -> tuple[Expansion, NDArray[np.float64]]:
        frequencies, coefficients, errors = self.terms(polish=True)
        problem, errors = self._problem, errors * factors
        expansion = sparse_expansion(
            problem.sequence.variables,
            frequencies,
            coefficients.reshape(-1, *problem.outputs),
            not problem.is_complex,
            error=errors.reshape(problem.outputs),
        )
        return expansion, errors
