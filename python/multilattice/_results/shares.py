"""A variance, and the shares of it that belong to variables and to groups of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.moments import ORTHONORMAL, Moments
from .._axes.quantiles import Floats
from .._base.cached import cached_property
from .._designs.index_set import IndexSet

# Squares within this factor of 1 have lost nothing to overflow or underflow.
_SAFE_SQUARE = 1e280


class Shares(ABC):
    """The last axis of every array is for the functions. The shares of a constant are zero."""

    deviation: Floats
    variance: Floats

    @abstractmethod
    def singles(self) -> tuple[Floats, Floats]:
        """Return each variable's share alone, and in all."""

    @abstractmethod
    def pairs(self) -> Floats:
        """Return the (dim, dim, functions) shares of exactly two variables."""

    @abstractmethod
    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        """Return the share that depends on no other variable, and that which depends on one."""

    def _set_deviation(self, deviation: Floats) -> None:
        self.deviation = deviation
        with np.errstate(over="ignore"):
            self.variance = deviation**2


class PartShares(Shares):
    """Of a sparse sum, from the share of each set of variables.

    Set i is ``members[starts[i]:starts[i + 1]]``.
    """

    def __init__(
        self, index_set: IndexSet, columns: NDArray[np.complex128], moments: list[Moments]
    ) -> None:
        scale = _largest_varying(index_set, columns)
        self._starts, self._members, variances = _core.variance_parts(
            index_set._native, columns, scale, moments
        )
        self._dim = index_set.dim
        self._shares = variances.reshape(len(scale), -1).T
        sums = self._shares.sum(axis=0)
        self._shares /= np.where(sums > 0, sums, 1)
        with np.errstate(over="ignore"):
            self._set_deviation(np.sqrt(sums) * scale)

    def singles(self) -> tuple[Floats, Floats]:
        sizes = np.diff(self._starts)
        first_order = np.zeros((self._dim, self._shares.shape[1]))
        first_order[self._members[self._starts[:-1][sizes == 1]]] = self._shares[sizes == 1]
        totals = [np.bincount(self._members, s.repeat(sizes), self._dim) for s in self._shares.T]
        return first_order, np.column_stack(totals).astype(np.float64)

    def pairs(self) -> Floats:
        is_pair = np.diff(self._starts) == 2
        first, second = (self._members[self._starts[:-1][is_pair] + i] for i in (0, 1))
        shares = np.zeros((self._dim, self._dim, self._shares.shape[1]))
        shares[first, second] = shares[second, first] = self._shares[is_pair]
        return shares

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        inside = np.diff(np.append(0, np.cumsum(members[self._members]))[self._starts])
        closed = inside == np.diff(self._starts)
        return self._shares[closed].sum(axis=0), self._shares[inside > 0].sum(axis=0)


class FourierShares(Shares):
    """Of orthonormal terms. The sets may be huge, so pairs and groups wait until they are asked."""

    def __init__(self, index_set: IndexSet, columns: NDArray[np.complex128]) -> None:
        self._terms = index_set, columns
        found = [
            _core.variance_shares(index_set._native, columns, function)
            for function in range(columns.shape[1])
        ]
        self.variance, first_order, total = (np.array(rows) for rows in zip(*found, strict=True))
        self._singles = first_order.T, total.T
        self.deviation = np.sqrt(self.variance)
        extreme = (self.variance < 1 / _SAFE_SQUARE) | (self.variance > _SAFE_SQUARE)
        if (extreme & total.any(axis=1)).any():
            self.deviation = self._parts.deviation

    @cached_property
    def _parts(self) -> PartShares:
        index_set, columns = self._terms
        return PartShares(index_set, columns, [ORTHONORMAL] * index_set.dim)

    def singles(self) -> tuple[Floats, Floats]:
        return self._singles

    def pairs(self) -> Floats:
        return self._parts.pairs()

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        return self._parts.group(members)

    def __getstate__(self) -> dict[str, Any]:
        """A pickle holds the parts in place of the terms."""
        state = {**vars(self), "_parts": self._parts}
        state.pop("_terms", None)
        return state


class ProductShares(Shares):
    """From (length, functions, rank) factors. Only one function's covariances are held at once."""

    def __init__(self, factors: list[NDArray[Any]], moments: list[Moments]) -> None:
        self._factors = [np.ascontiguousarray(factor, np.complex128) for factor in factors]
        self._moments = moments
        found = [(one.mean, one.deviation) for one in self._functions()]
        self.mean = np.array([mean for mean, _ in found])
        self._set_deviation(np.array([deviation for _, deviation in found]))

    def singles(self) -> tuple[Floats, Floats]:
        first_order, total = np.split(np.transpose([one.singles() for one in self._functions()]), 2)
        return first_order, total

    def pairs(self) -> Floats:
        dim = len(self._factors)
        return np.column_stack([one.pairs() for one in self._functions()]).reshape(dim, dim, -1)

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        flags = members.tolist()
        first_order, total = np.transpose([one.group(flags) for one in self._functions()])
        return first_order, total

    def _functions(self) -> Iterator[_core.ProductVariance]:
        for function in range(self._factors[0].shape[1]):
            yield _core.ProductVariance(self._factors, self._moments, function)


def _largest_varying(index_set: IndexSet, columns: NDArray[np.complex128]) -> Floats:
    """Return the size of each function's largest term but the constant, or 1 if it has none."""
    zero = np.zeros(index_set.dim, np.int64)
    constant = index_set.index(zero) if zero in index_set else len(columns)
    largest = np.zeros(columns.shape[1])
    for rows in (columns[:constant], columns[constant + 1 :]):
        for part in (rows.real, rows.imag):
            largest = np.max([largest, part.max(0, initial=0), -part.min(0, initial=0)], axis=0)
    return np.where(largest > 0, largest, 1)
