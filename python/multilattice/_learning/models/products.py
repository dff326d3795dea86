"""The model that is a sum of products of functions of one variable."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ... import _core
from ..._designs.lattice import Lattice
from ..._results.expansion import Expansion
from ..._results.products import product_expansion
from ..model import Problem

# Nodes that are made at a time.
PIECE = 2**15


def budget(samples: int) -> float:
    """Return the multiply-adds that the search for the rank may take, per output, in all.

    A sum of products that is there shows between a few hundred and a few thousand samples, so
    most of it is spent there.
    """
    return float(6e8 * ((1 + (samples / 1000) ** 1.5) ** (1 / 3) - 1))


class ProductModel:
    """A `Model` whose terms are products. With `remainder`, single frequencies may join them."""

    def __init__(self, problem: Problem, *, remainder: bool = False) -> None:
        self._problem, self._remainder = problem, remainder
        self._outputs = range(math.prod(problem.outputs))
        periodic = problem.sequence.variables.periodic.tolist()
        self._fit = _core.ProductFit(periodic, len(self._outputs), problem.is_complex)
        self._largest = np.zeros(len(self._outputs))
        self.samples = 0

    def add(self, lattice: Lattice, values: NDArray[Any]) -> NDArray[Any]:
        spent = budget(self.samples)
        residuals = self.take(lattice, values)
        work = budget(self.samples) - spent
        self.refine((output, work, math.inf) for output in self._outputs)
        return residuals

    def take(self, lattice: Lattice, values: NDArray[Any]) -> NDArray[Any]:
        """Return what the fit misses of these values, and keep them for `refine`."""
        numbers = np.ascontiguousarray(values).view(np.float64)
        # Equal pieces, since the fit judges itself on the last.
        ends = np.linspace(0, len(values), -(-len(values) // PIECE) + 1).astype(int).tolist()
        residuals = [
            self._fit.add(
                lattice.nodes(1 + start, 1 + stop), numbers[start:stop], self._problem.workers
            )
            for start, stop in itertools.pairwise(ends)
        ]
        self._largest = np.fmax(self._largest, np.fmax.reduce(np.abs(values), axis=0))
        self.samples += int(np.count_nonzero(np.isfinite(numbers[:, 0])))
        return np.concatenate(residuals).view(values.dtype)

    def refine(self, efforts: Iterable[tuple[int, float, float]]) -> None:
        """Improve some outputs, each given as (its number, more work, the error to beat)."""
        self._fit.refine(list(efforts), self._remainder, self._problem.workers)

    @property
    def errors(self) -> NDArray[np.float64]:
        return self._errors(self._fit)

    def finish(self, factors: NDArray[np.float64]) -> tuple[Expansion, NDArray[np.float64]]:
        problem, variables = self._problem, self._problem.sequence.variables
        fit = self._fit.polished(problem.workers)
        errors = factors * self._errors(fit)
        expansion = product_expansion(
            variables,
            [self._factors(fit, axis) for axis in range(len(variables.free))],
            not problem.is_complex,
            error=errors.reshape(problem.outputs),
        )
        return expansion, errors

    def _errors(self, fit: _core.ProductFit) -> NDArray[np.float64]:
        """Return a fit's own errors, or the size of the values where it has too few to tell."""
        errors = np.array([fit.error(output) for output in self._outputs])
        return np.where(np.isfinite(errors), errors, self._largest)

    def _factors(self, fit: _core.ProductFit, axis: int) -> NDArray[Any]:
        """Return one variable's factors, padded with zeros to one length and one rank."""
        periodic = self._problem.sequence.variables.periodic[axis]
        parts = [
            fit.factors(output, axis).reshape(-1, rank) if rank else np.zeros((1, 1))
            for output, rank in enumerate(map(fit.rank, self._outputs))
        ]
        length, rank = np.max([part.shape for part in parts], axis=0)
        factors = np.zeros((length, rank, len(parts)), complex)
        for output, part in enumerate(parts):
            first = (length - len(part)) // 2 if periodic else 0
            factors[first : first + len(part), : part.shape[1], output] = part
        factors = factors.reshape(length, rank, *self._problem.outputs)
        return factors if periodic or self._problem.is_complex else factors.real.copy()
