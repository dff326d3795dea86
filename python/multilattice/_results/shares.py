"""A variance, and the shares of it that belong to variables and to groups of them."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.quantiles import Floats
from .._base.cached import cached_property
from .._designs.index_set import IndexSet

# Where each part's variables start in a list, that list, and a variance for each part.
Parts: TypeAlias = tuple[NDArray[np.int64], NDArray[np.uint16], Floats]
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
    """From the variance of each set of variables, which is given in units of `scale` squared."""

    def __init__(self, dim: int, parts: Iterable[Parts], scale: Floats) -> None:
        columns = []
        for self._starts, self._members, variances in parts:
            columns.append(variances)
        self._dim = dim
        self._shares = np.column_stack(columns)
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
        scale = largest_varying(index_set, columns)
        parts = (
            _core.orthonormal_parts(index_set._native, columns, function, unit)
            for function, unit in enumerate(scale.tolist())
        )
        return PartShares(index_set.dim, parts, scale)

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


def largest_varying(index_set: IndexSet, columns: NDArray[np.complex128]) -> Floats:
    """Return the size of each function's largest term but the constant, or 1 if it has none."""
    zero = np.zeros(index_set.dim, np.int64)
    constant = index_set.index(zero) if zero in index_set else len(columns)
    largest = np.zeros(columns.shape[1])
    for rows in (columns[:constant], columns[constant + 1 :]):
        for part in (rows.real, rows.imag):
            largest = np.max([largest, part.max(0, initial=0), -part.min(0, initial=0)], axis=0)
    return np.where(largest > 0, largest, 1)
