"""A sum of a few products of functions of one variable each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.bases import AxisBasis
from .._axes.discrete import DiscreteAxis
from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import finite_array, integer_array, read_only, require_memory, resolve_workers
from .._base.progress import progress_bar
from .._base.warn import warn
from .._designs.index_set import IndexSet
from .expansion import NothingKept
from .series import SeriesExpansion, StandIns
from .shares import ProductShares
from .sparse import SparseExpansion, leading_signs

MAX_TERMS = 1_000_000
# Each attempt to list enough terms lowers the threshold by this factor.
_THRESHOLD_STEP = 4


@final
class ProductExpansion(SeriesExpansion):
    """`factors` has a (length, rank, *outputs) array for every variable, the fixed ones too."""

    model = "products"

    def __init__(
        self,
        variables: Variables,
        factors: Sequence[NDArray[Any]],
        is_real: bool,
        error: ArrayLike | None = None,
    ) -> None:
        shape = factors[0].shape[1:]
        super().__init__(variables, shape[1:], is_real, error)
        self._numbers: list[range] = []
        for name, basis, factor in zip(variables, self._bases, factors, strict=True):
            numbers = basis.numbers(len(factor))
            is_whole = shape and factor.size and factor.shape == (len(numbers), *shape)
            if not is_whole or numbers[-1] not in basis.allowed:
                raise ValueError(f"the factors of variable {name!r} have the shape {factor.shape}")
            self._numbers.append(numbers)
        self.factors = tuple(read_only(factor) for factor in factors)
        self.rank = shape[0]

    @classmethod
    def _from_arrays(cls, variables: Variables, state: Any, is_real: bool) -> ProductExpansion:
        rows = finite_array("factors", state["factors"])
        lengths = integer_array("factor_lengths", state["factor_lengths"])
        if lengths.shape != (variables.dim,) or rows.shape[:1] != (sum(lengths.tolist()),):
            raise ValueError("the lengths of the factors do not match the variables")
        factors = np.split(rows, np.cumsum(lengths)[:-1])
        return cls(variables, [_plain(factor) for factor in factors], is_real)

    def _arrays(self) -> dict[str, Any]:
        lengths = np.array([len(factor) for factor in self.factors], np.int64)
        return {"factors": np.concatenate(self.factors), "factor_lengths": lengths}

    @classmethod
    def of_terms(cls, sparse: SparseExpansion) -> ProductExpansion:
        """Write each of a few terms as a product."""
        factors = []
        for axis, own in zip(sparse.variables.axes, sparse.index_set.frequencies.T, strict=True):
            length = 1 + np.abs(own).max() * (1 + axis.basis.is_periodic)
            is_own = np.equal.outer(axis.basis.numbers(length), own)
            factors.append(np.multiply.outer(is_own, np.ones(sparse.outputs)))
        first = sparse.variables.free[0]
        factors[first] = _plain(factors[first] * sparse.coefficients)
        return cls(sparse.variables, factors, sparse.is_real)

    def select(self, columns: NDArray[np.intp], error: ArrayLike) -> ProductExpansion:
        factors = [f.reshape(len(f), self.rank, -1)[..., columns] for f in self.factors]
        is_used = np.all([f.any(axis=0).reshape(self.rank, -1).any(axis=1) for f in factors], 0)
        is_used[0] = True
        return ProductExpansion(
            self.variables, [f[:, is_used] for f in factors], self.is_real, error
        )

    @classmethod
    def stacked(cls, parts: Sequence[ProductExpansion]) -> ProductExpansion:
        variables, each = parts[0].variables, zip(*(part.factors for part in parts), strict=True)
        pairs = zip(variables.axes, each, strict=True)
        return cls(
            variables, [side_by_side(axis.basis, own) for axis, own in pairs], parts[0].is_real
        )

    @property
    def mean(self) -> NDArray[Any]:
        mean = self.shares.mean
        return np.array(mean.real if self.is_real else mean).reshape(self.outputs)

    @cached_property
    def shares(self) -> ProductShares:
        pairs = zip(self.variables.axes, self._balanced, strict=True)
        factors = [a.unaliased(f) if isinstance(a, DiscreteAxis) else f for a, f in pairs]
        return ProductShares(factors, self._moments)

    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        # The terms are ranked in units of the error, which is never less than rounding.
        bounds = self._size_bounds
        allowed = np.maximum(error.ravel() / 2, np.finfo(float).eps * bounds)
        unit = np.where(allowed > 0, allowed, 1)
        threshold = float(np.max(bounds / unit))
        while True:
            threshold = min(threshold / _THRESHOLD_STEP, 1.0)
            rows, coefficients, lost, is_cut = self._largest_terms(threshold, unit)
            if is_cut or (lost <= allowed).all():
                break
        if (lost > 2 * allowed).any():
            warn(
                f"index_set and coefficients are the largest {len(rows):,} terms of a sum of "
                f"products, which miss up to {lost.max():.2g} of it; values and statistics come "
                "from the factors and miss nothing"
            )
        if not len(rows):
            rows, coefficients = np.zeros((1, len(self.factors))), np.zeros((1, len(unit)), complex)
        return IndexSet(rows), read_only(coefficients.reshape((-1, *self.outputs)))

    def truncated(self, threshold: float) -> tuple[SeriesExpansion, Floats]:
        if threshold == 0:
            return self, np.zeros(self.outputs)
        rows, coefficients, lost, is_cut = self._largest_terms(threshold, np.ones(self._functions))
        if is_cut:
            raise ValueError(
                f"threshold {threshold:g} keeps more than {MAX_TERMS:,} terms of this sum of "
                "products; raise it, or use the factors as they are"
            )
        if not len(rows):
            raise NothingKept(f"threshold {threshold:g} drops every coefficient")
        error = np.hypot(self.error, lost).reshape(self.outputs)
        coefficients = coefficients.reshape((-1, *self.outputs))
        rest = SparseExpansion(self.variables, IndexSet(rows), coefficients, self.is_real, error)
        return rest, np.hypot(lost.reshape(self.outputs), rest.tail_error)

    def _contracted(self, reduction: Reduction, weights: dict[int, StandIns]) -> ProductExpansion:
        factors, first = [self.factors[place] for place in reduction.kept], reduction.rest.free[0]
        for place, weight in weights.items():
            row = weight(np.array(self._numbers[place]))
            factors[first] = _plain(factors[first] * np.tensordot(row, self.factors[place], 1))
        error = self.error.reshape(self.outputs)
        return ProductExpansion(reduction.rest, factors, self.is_real, error)

    def _largest_terms(
        self, threshold: float, unit: Floats
    ) -> tuple[NDArray[Any], NDArray[np.complex128], Floats, bool]:
        """Return rows and coefficients, largest first, the norm of the rest, and if it was cut."""
        factors = [factor.astype(np.complex128) for factor in self._balanced]
        factors[-1] /= unit[:, np.newaxis]
        mirrored = [self.is_real and basis.is_periodic for basis in self._bases]
        flat, values, lost, is_cut = _core.largest_terms(factors, mirrored, threshold, MAX_TERMS)
        require_memory(32 * flat.size, "the largest terms")
        values = values.reshape(-1, self._functions)
        order = np.argsort(-np.abs(values).max(axis=1), kind="stable")
        lowest = np.array([numbers.start for numbers in self._numbers], np.int32)
        rows, values = flat.reshape(-1, len(factors))[order] + lowest, values[order]
        if any(mirrored):
            is_pair = leading_signs(rows[:, mirrored]) != 0
            fits = np.cumsum(1 + is_pair) <= MAX_TERMS
            lost = np.sqrt(2) * np.hypot(lost, np.linalg.norm(values[~fits], axis=0))
            is_cut = is_cut or not fits.all()
            rows, values, is_pair = rows[fits], values[fits], is_pair[fits]
            values[~is_pair] = values[~is_pair].real
            places = np.flatnonzero(is_pair) + 1
            rows = np.insert(rows, places, rows[is_pair] * np.where(mirrored, -1, 1), axis=0)
            values = np.insert(values, places, values[is_pair].conj(), axis=0)
        elif self.is_real:
            values.imag = 0
        return rows, values * unit, lost * unit, is_cut

    @property
    def _size_bounds(self) -> Floats:
        """A bound on each function's largest coefficient."""
        largest = np.prod([np.abs(factor).max(axis=0) for factor in self._balanced], axis=0)
        return np.asarray(largest.sum(axis=1))

    @cached_property
    def _balanced(self) -> list[NDArray[Any]]:
        """(length, functions, rank) factors, whose running products stay near 1 until the last."""
        factors = [f.reshape(len(f), self.rank, -1).transpose(0, 2, 1) for f in self.factors]
        logs = np.zeros((len(factors), self._functions, self.rank))
        for log, factor in zip(logs, factors, strict=True):
            largest = np.abs(factor).max(axis=0)
            np.log2(largest, out=log, where=largest > 0)
        running = np.rint(np.cumsum(logs, axis=0)).astype(np.int32)
        running[-1] = 0
        shifts = -np.diff(running, axis=0, prepend=0).astype(np.int32)
        return [np.ascontiguousarray(_scaled(f, e)) for f, e in zip(factors, shifts, strict=True)]

    @property
    def degrees(self) -> list[int]:
        return [numbers[-1] for numbers in self._numbers]

    @property
    def _num_coefficients(self) -> int:
        return int(self.rank) * sum(map(len, self.factors))

    @cached_property
    def _program(self) -> tuple[list[NDArray[Any]], list[_core.Basis]]:
        pairs = zip(self._bases, self._balanced, strict=True)
        factors = [_plain(basis.native_series(factor)) for basis, factor in pairs]
        dtype = np.result_type(*{factor.dtype for factor in factors})
        arrays = [np.ascontiguousarray(factor, dtype) for factor in factors]
        return arrays, self._native_bases()

    def _values(
        self, coordinates: Floats, derivative: int | None, workers: int | None
    ) -> NDArray[Any]:
        threads = resolve_workers(workers)
        factors, bases = self._program
        with progress_bar(None, "evaluating") as bar:
            values = _core.product_values(factors, bases, coordinates, derivative, threads, bar)
        return np.ascontiguousarray(values.real) if self.is_real else values.astype(np.complex128)

    def _at_one_point(self, axes: list[_core.SeriesAxis]) -> _core.PointFunction:
        factors = np.concatenate(self._balanced, dtype=np.complex128)
        return _core.PointFunction.products(axes, factors, self.is_real)

    def _lines(self, turns: Floats, places: list[int]) -> Iterator[NDArray[Any]]:
        values = [
            factor.transpose(1, 2, 0) @ basis.table(len(factor), t)
            for basis, factor, t in zip(self._bases, self._balanced, turns, strict=True)
        ]
        others = _products_of_others(np.array(values))
        for place in places:
            yield (self._balanced[place].transpose(1, 0, 2) @ others[place]).transpose(1, 0, 2)


def _scaled(values: NDArray[Any], exponents: NDArray[Any]) -> NDArray[Any]:
    """Multiply by powers of two, which may be beyond the range of a float."""
    with np.errstate(over="ignore"):
        result = np.ldexp(values.real, exponents).astype(values.dtype)
        if np.iscomplexobj(values):
            result.imag = np.ldexp(values.imag, exponents)
    return np.asarray(result)


def _products_of_others(rows: NDArray[Any]) -> NDArray[Any]:
    """Return for each row the product of all the others, without dividing."""
    products = np.ones_like(rows)
    np.cumprod(rows[:-1], axis=0, out=products[1:])
    products[:-1] *= np.cumprod(rows[:0:-1], axis=0)[::-1]
    return products


def side_by_side(basis: AxisBasis, factors: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """Join one variable's (length, rank, outputs) factors, padded to one length and one rank."""
    length, rank, _ = np.max([factor.shape for factor in factors], axis=0)
    blocks = [np.zeros((length, rank, factor.shape[2]), factor.dtype) for factor in factors]
    for block, factor in zip(blocks, factors, strict=True):
        first = basis.numbers(len(factor))[0] - basis.numbers(length)[0]
        block[first : first + len(factor), : factor.shape[1]] = factor
    return np.concatenate(blocks, axis=2)


def _plain(factor: NDArray[Any]) -> NDArray[Any]:
    return factor if factor.imag.any() else np.ascontiguousarray(factor.real)


def product_expansion(
    variables: Variables,
    factors: Sequence[ArrayLike],
    is_real: bool,
    *,
    error: ArrayLike | None = None,
) -> ProductExpansion:
    """Sum products of one (length, rank, *outputs) array per free variable.

    The rows are for k = -K .. K if the variable is periodic, and for T_0 .. T_K otherwise.
    """
    given = [_plain(finite_array("factors", factor).copy()) for factor in factors]
    by_place = dict(zip(variables.free.tolist(), given, strict=True))
    ones = np.ones((1, *given[0].shape[1:]))
    every = [by_place.get(place, ones) for place in range(variables.dim)]
    return ProductExpansion(variables, every, bool(is_real), error)


def native_products(
    variables: Variables, fit: _core.ProductFit, outputs: int, is_real: bool
) -> ProductExpansion:
    """Return the core's fit, with its factors padded to one length and one rank."""
    ranks, factors = [fit.rank(output) for output in range(outputs)], []
    for place, axis in enumerate(variables.free_axes):
        parts = [
            fit.factors(output, place).reshape(-1, rank, 1) if rank else np.zeros((1, 1, 1))
            for output, rank in enumerate(ranks)
        ]
        factors.append(side_by_side(axis.basis, parts))
    return product_expansion(variables, factors, is_real)
