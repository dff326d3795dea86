"""Series that follow an expansion without closed forms, which is cheap to sample."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from .. import _core
from .._axes.discrete import DiscreteAxis
from .._axes.quantiles import Floats
from .._base.checks import as_columns, resolve_workers, root_mean_square
from .._designs.lattice import Lattice
from .expansion import Fit
from .products import ProductExpansion, native_products
from .sparse import SparseExpansion, sparse_expansion

_FIRST_SAMPLES, _GROWTH = 64, 1.6
# In one lattice: for terms that were asked for, for statistics, and of all outputs together
_MOST_FOR_TERMS, _MOST_FOR_STATISTICS, _MOST_VALUES = 2**14, 2**12, 2**21
_PRODUCT_BATCHES, _PRODUCT_WORK = (100, 200, 400), 1e8
_CHECKS = 512
_RARE_SHARE = 0.4  # As in the draws of a study
Form = TypeVar("Form", bound=Fit)


class Copy(NamedTuple, Generic[Form]):
    """`misses` are its L2 distances from the original's outputs."""

    expansion: Form
    misses: Floats


class Copier:
    """Takes more samples until a copy is within the `targets`, or they run out."""

    def __init__(self, original: Fit) -> None:
        self._original, self._workers, variables = (
            original,
            resolve_workers(None),
            original.variables,
        )
        self._rng = np.random.default_rng(0)
        count = max(min(_CHECKS, 4 * _MOST_VALUES // len(original.error)), 64)
        self._checks = variables.draw(self._rng.random((count, len(variables.free))))
        self._values = as_columns(original.evaluate(self._checks))
        error = np.minimum(original.error, np.ravel(original.rough_deviation) / 5)
        self.targets = np.maximum(error / 2, 1e-14 * root_mean_square(self._values)) + 1e-300

    def as_terms(self) -> Copy[SparseExpansion]:
        self._original.variables.require_terms()
        return self._best(self._sparse_copies(_MOST_FOR_TERMS))

    def in_any_form(self) -> Copy[Fit]:
        """A power law of many wide variables has few products, but no short list of terms."""
        return self._best(
            chain[Fit](self._product_copies(), self._sparse_copies(_MOST_FOR_STATISTICS))
        )

    def _best(self, fits: Iterator[Form]) -> Copy[Form]:
        copies = []
        for fit in fits:
            misses = root_mean_square(as_columns(fit.evaluate(self._checks)) - self._values)
            copies.append(Copy(fit, np.hypot(misses, np.ravel(fit.tail_error))))
            if (copies[-1].misses <= self.targets).all():
                break
        return min(copies, key=lambda copy: float((copy.misses / self.targets).max()))

    def _product_copies(self) -> Iterator[ProductExpansion]:
        original, variables = self._original, self._original.variables
        count = len(self.targets)
        fit = _core.ProductFit(variables.periodic.tolist(), count, not original.is_real)
        for samples in _PRODUCT_BATCHES:
            turns = self._rng.random((samples, len(variables.free)))
            points = self._points(turns)
            values = np.ascontiguousarray(as_columns(original.evaluate(points)))
            fit.add(turns, values.view(np.float64), self._workers)
            fit.refine(_PRODUCT_WORK, False, self._workers)
        products = native_products(variables, fit.polished(self._workers), count, original.is_real)
        yield products.select(np.arange(count), self.targets)

    def _points(self, turns: Floats) -> Floats:
        """Return the points of random turns, after moving those of discrete variables to values."""
        variables = self._original.variables
        for column, axis in zip(turns.T, variables.free_axes, strict=True):
            if isinstance(axis, DiscreteAxis):
                column[:] = axis.turns(axis.spread(column, _RARE_SHARE)[0])
        return variables.points(turns)

    def _sparse_copies(self, most: int) -> Iterator[SparseExpansion]:
        original, variables, workers = self._original, self._original.variables, self._workers
        torus = _core.Torus(variables.periodic.tolist(), 0)
        search = _core.SparseSearch(torus, len(self.targets), not original.is_real)
        samples = _FIRST_SAMPLES
        while samples <= max(min(most, _MOST_VALUES // len(self.targets)), 2 * _FIRST_SAMPLES):
            size = samples**2 // torus.samples_on(samples) | 1
            while not _core.is_prime(size):
                size += 2
            generator = np.array([torus.generator(size, workers)])
            native = _core.Lattice(generator, [size], torus.shift(size))
            nodes = Lattice._from_native(native).nodes(1, 1 + torus.samples_on(size))
            search.take(native, as_columns(original.evaluate(variables.points(nodes))), workers)
            search.refine(workers)
            rows, coefficients = search.result(False, workers)
            columns = coefficients.reshape(-1, *original.outputs)
            rows, error = (
                rows.reshape(-1, len(variables.free)),
                self.targets.reshape(original.outputs),
            )
            yield sparse_expansion(variables, rows, columns, original.is_real, error=error)
            samples = int(_GROWTH * samples)
