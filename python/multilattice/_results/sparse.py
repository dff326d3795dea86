"""A sum of terms, each a product of one wave or Chebyshev polynomial per variable."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import as_columns, coefficient_array, read_only, resolve_workers
from .._base.progress import progress_bar
from .._designs.index_set import IndexSet
from .expansion import NothingKept
from .series import SeriesExpansion, StandIns
from .shares import FourierShares, PartShares, Shares


class ChebyshevIndexSet(IndexSet):
    """An index set that is known to hold Chebyshev degrees, which must not pass for frequencies."""

    __slots__ = ()

    def __reduce__(self) -> tuple[Any, ...]:
        return ChebyshevIndexSet, (IndexSet(self),)


@final
class SparseExpansion(SeriesExpansion):
    """`frequencies` is an index set with a column for every variable, or rows for the free ones."""

    model = "sparse"

    def __init__(
        self,
        variables: Variables,
        frequencies: IndexSet | NDArray[Any],
        coefficients: NDArray[np.complex128],
        is_real: bool,
        error: ArrayLike | None = None,
    ) -> None:
        super().__init__(variables, coefficients.shape[1:], is_real, error)
        self._frequencies = frequencies
        self.coefficients = read_only(coefficients)

    @classmethod
    def _from_arrays(cls, variables: Variables, state: Any, is_real: bool) -> SparseExpansion:
        index_set = IndexSet(state["frequencies"])
        check_terms(variables, index_set)
        coefficients = coefficient_array(state["coefficients"], len(index_set))
        expansion = cls(variables, index_set, coefficients, is_real)
        if is_real and expansion.is_periodic and not index_set.is_symmetric:
            raise ValueError("the frequencies of a real function must be symmetric")
        return expansion

    def _arrays(self) -> dict[str, Any]:
        return {"frequencies": self.index_set, "coefficients": self.coefficients}

    @property
    def index_set(self) -> IndexSet:
        """The frequencies and degrees, with a column of zeros for each fixed variable."""
        rows = self._frequencies
        if not isinstance(rows, IndexSet):
            if rows.shape[1] < self.variables.dim:
                free, rows = rows, np.zeros((len(rows), self.variables.dim), np.int64)
                rows[:, self.variables.free] = free
            rows = self._frequencies = IndexSet(rows)
        return rows

    def select(self, columns: NDArray[np.intp], error: ArrayLike) -> SparseExpansion:
        chosen, rows = as_columns(self.coefficients)[:, columns], self._frequencies
        if columns.size < self._functions:
            is_used = np.asarray(as_columns(chosen).any(axis=1))
            is_used[0] |= not is_used.any()
            chosen, rows = chosen[is_used], self.index_set._subset(is_used)
        chosen = np.ascontiguousarray(chosen)
        return SparseExpansion(self.variables, rows, chosen, self.is_real, error)

    @classmethod
    def stacked(cls, parts: Sequence[SparseExpansion]) -> SparseExpansion:
        every = np.concatenate([part.index_set.frequencies for part in parts])
        rows, places = np.unique(every, axis=0, return_inverse=True)
        starts = np.cumsum([len(part.coefficients) for part in parts])
        blocks = [np.zeros((len(rows), *part.outputs), complex) for part in parts]
        for block, own, part in zip(blocks, np.split(places.ravel(), starts), parts, strict=False):
            block[own] = part.coefficients
        return cls(parts[0].variables, IndexSet(rows), np.hstack(blocks), parts[0].is_real)

    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        return self.index_set, self.coefficients

    @property
    def mean(self) -> NDArray[Any]:
        return np.array(self._mean.real if self.is_real else self._mean).reshape(self.outputs)

    @cached_property
    def _mean(self) -> NDArray[np.complex128]:
        columns = as_columns(self.coefficients)
        mean = np.zeros(self._functions, np.complex128)
        if self.is_periodic:
            zero = np.zeros(self.variables.dim, np.int64)
            return columns[self.index_set.index(zero)] if zero in self.index_set else mean
        for where, rows in self.index_set._chunks():
            means = [own.means_of(k) for own, k in zip(self._moments, rows.T, strict=True)]
            # Small terms are added up before they meet a large constant.
            constant = ~rows.any(axis=1)
            mean += np.where(constant, 0, np.prod(means, axis=0)) @ columns[where]
            mean += columns[where][constant].sum(axis=0)
        return mean

    @cached_property
    def shares(self) -> Shares:
        columns = as_columns(self.coefficients)
        if self.is_periodic:
            return FourierShares(self.index_set, columns)
        return PartShares(self.index_set, columns, self._moments)

    def truncated(self, threshold: float) -> tuple[SparseExpansion, Floats]:
        sizes = np.abs(as_columns(self.coefficients))
        kept = sizes.max(axis=1) >= threshold
        if not kept.any():
            raise NothingKept(
                f"threshold {threshold:g} drops every coefficient: the largest is {sizes.max():g}"
            )
        if kept.all():
            return self, np.zeros(self.outputs)
        if self.is_periodic:
            lost = threshold * np.linalg.norm(sizes[~kept] / threshold, axis=0)
            return self._subset(kept, None), lost.reshape(self.outputs)
        # An infinite error holds the dropped terms constant beyond the nodes.
        dropped = self._subset(~kept, np.inf)
        lost = np.hypot(dropped.deviation, np.abs(dropped.mean))
        rest = self._subset(kept, np.hypot(self.error.reshape(self.outputs), lost))
        return rest, np.hypot(lost, rest.tail_error)

    def _contracted(self, reduction: Reduction, weights: dict[int, StandIns]) -> SparseExpansion:
        rest, rows = reduction.rest, self.index_set.frequencies
        factors = np.ones(len(rows), complex)
        for place, weight in weights.items():
            factors *= weight(rows[:, place])
        used = np.flatnonzero(factors)
        # The constant is always a term, so that some are left.
        every = np.vstack([np.zeros(rest.dim, rows.dtype), rows[used][:, reduction.kept]])
        kept, places = np.unique(every, axis=0, return_inverse=True)
        sums = np.zeros((len(kept), self._functions), complex)
        np.add.at(
            sums, places.ravel()[1:], as_columns(self.coefficients)[used] * factors[used, None]
        )
        if self.is_real:  # A term and its conjugate were added up in different orders.
            mirrored = kept * [-1 if axis.basis.is_periodic else 1 for axis in rest.axes]
            sums = sums / 2 + sums[np.lexsort(mirrored.T[::-1])].conj() / 2
        error = self.error.reshape(self.outputs)
        coefficients = sums.reshape(-1, *self.outputs)
        return SparseExpansion(rest, IndexSet(kept), coefficients, self.is_real, error)

    def _subset(self, rows: NDArray[np.bool_], error: ArrayLike | None) -> SparseExpansion:
        index_set = self.index_set._subset(rows)
        return SparseExpansion(
            self.variables, index_set, self.coefficients[rows], self.is_real, error
        )

    @property
    def degrees(self) -> list[int]:
        return self.index_set._native.max_abs()

    @property
    def _num_coefficients(self) -> int:
        return len(self.coefficients)

    @cached_property
    def _program(self) -> tuple[_core.Evaluator, NDArray[np.complex128]]:
        index_set, columns = self.index_set, as_columns(self.coefficients)
        if self.is_periodic:
            return _core.Evaluator(index_set._native, self.is_real), columns
        periodic = self.variables.free[self.variables.periodic]
        if self.is_real and len(periodic):
            # A term and its conjugate are twice the real part of one of them.
            signs = np.concatenate([leading_signs(r[:, periodic]) for _, r in index_set._chunks()])
            if np.count_nonzero(signs > 0) == np.count_nonzero(signs < 0):
                index_set = index_set._subset(signs >= 0)
                columns = (columns * (1 + signs[:, np.newaxis]))[signs >= 0]
        return _core.Evaluator(index_set._native, self._native_bases(), self.is_real), columns

    def _values(
        self, coordinates: Floats, derivative: int | None, workers: int | None
    ) -> NDArray[Any]:
        threads = resolve_workers(workers)
        evaluator, columns = self._program
        with progress_bar(None, "evaluating") as bar:
            values = evaluator.evaluate(columns, coordinates, derivative, threads, bar)
        return values if self.is_real else values.view(np.complex128)

    def _at_one_point(self, axes: list[_core.SeriesAxis]) -> _core.PointFunction:
        rows = np.ascontiguousarray(self.index_set.frequencies, np.int64)
        return _core.PointFunction.sparse(axes, rows, self.coefficients, self.is_real)

    def _lines(self, turns: Floats, places: list[int]) -> Iterator[NDArray[Any]]:
        periodic = [basis.is_periodic for basis in self._bases]
        columns = as_columns(self.coefficients)
        for place in places:
            yield _core.sections(self.index_set._native, columns, periodic, turns, place)


def check_terms(variables: Variables, index_set: IndexSet) -> None:
    """Refuse frequencies and degrees that the variables do not have."""
    if index_set.dim != variables.dim:
        raise ValueError(f"the frequencies have {index_set.dim} columns, not {variables.dim}")
    for _, rows in index_set._chunks():
        ends = zip(rows.min(axis=0).tolist(), rows.max(axis=0).tolist(), strict=True)
        for name, axis, (low, high) in zip(variables, variables.axes, ends, strict=True):
            if low not in axis.basis.allowed or high not in axis.basis.allowed:
                raise ValueError(f"variable {name!r} has degrees that it cannot have")


def sums_to_real(
    variables: Variables, index_set: IndexSet, columns: NDArray[np.complex128]
) -> bool:
    """Whether each term's conjugate is exactly a term too."""
    if variables.periodic.all():
        return _core.is_hermitian(index_set._native, columns)
    rows = index_set.frequencies
    mirrored = rows * [-1 if axis.basis.is_periodic else 1 for axis in variables.axes]
    own, other = np.lexsort(rows.T), np.lexsort(mirrored.T)
    is_symmetric = np.array_equal(rows[own], mirrored[other])
    return is_symmetric and np.array_equal(columns[own], columns[other].conj())


def leading_signs(rows: NDArray[Any]) -> NDArray[Any]:
    """Return the sign of each row's first entry that is not zero."""
    return np.asarray(np.sign(rows[np.arange(len(rows)), np.argmax(rows != 0, axis=1)]))


def sparse_expansion(
    variables: Variables,
    frequencies: ArrayLike,
    coefficients: ArrayLike,
    is_real: bool,
    *,
    error: ArrayLike | None = None,
) -> SparseExpansion:
    """Take over (n, free) frequencies and (n, *outputs) coefficients, which must not change.

    The terms are in exp(2 pi i k t) and in plain T_k. A real function has both k and -k.
    """
    rows = np.asarray(frequencies)
    array = np.ascontiguousarray(coefficients, np.complex128).view()
    if rows.shape != (len(array), len(variables.free)):
        raise ValueError(
            "frequencies must have a row per coefficient and a column per free variable"
        )
    if not len(rows):
        rows, array = (
            np.zeros((1, rows.shape[1]), np.int64),
            np.zeros((1, *array.shape[1:]), complex),
        )
    return SparseExpansion(variables, rows, array, bool(is_real), error)
