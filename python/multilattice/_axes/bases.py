"""The functions of one variable, of which an approximation's terms are products."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .moments import NEGLIGIBLE, ORTHONORMAL, Moments
from .quantiles import Floats
from .tails import OpenEnd, Tail

MAX_DEGREE = 2**24


class AxisBasis(ABC):
    """Functions with a number k each, of which the one for k = 0 is the constant 1.

    A *series* has a row of coefficients for each k up to some size, its *degree*. `tails` always
    has one continuation for each of the `open_ends`.
    """

    # Whether the function for -k is the conjugate of that for k, and all are orthonormal.
    is_periodic: ClassVar[bool]
    allowed: range
    open_ends: Sequence[OpenEnd] = ()

    @abstractmethod
    def numbers(self, length: int) -> range:
        """Return the k of each row of a series. It has another length if no series has this one."""

    @abstractmethod
    def table(self, length: int, turns: Floats) -> NDArray[Any]:
        """Return the functions of a series, a row each, at positions on the circle."""

    @abstractmethod
    def values(self, coordinate: float, tails: Sequence[Tail], k: NDArray[Any]) -> NDArray[Any]:
        """Return some of the functions at one point, which may lie beyond the nodes."""

    def native_series(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return a series with the rows in which the core evaluates products."""
        return series

    @abstractmethod
    def native(self, degree: int, tails: Sequence[Tail]) -> _core.Basis:
        """Return the basis for evaluation."""

    @abstractmethod
    def moments(self, degree: int, tails: Sequence[Tail]) -> Moments:
        """Return the basis for statistics."""


class Waves(AxisBasis):
    """exp(2 pi i k u), for k up to `highest` in size."""

    is_periodic = True

    def __init__(self, highest: int) -> None:
        self.allowed = range(-highest, highest + 1)

    def numbers(self, length: int) -> range:
        return range(-(length // 2), length // 2 + 1)

    def table(self, length: int, turns: Floats) -> NDArray[Any]:
        return np.asarray(np.exp(2j * np.pi * np.outer(self.numbers(length), turns)))

    def values(self, coordinate: float, tails: Sequence[Tail], k: NDArray[Any]) -> NDArray[Any]:
        return np.asarray(np.exp(2j * np.pi * np.fmod(k * np.fmod(coordinate, 1), 1)))

    def native_series(self, series: NDArray[Any]) -> NDArray[Any]:
        """The rows are for 1, cos, sin, cos and so on."""
        middle = len(series) // 2
        positive, negative = series[middle + 1 :], series[:middle][::-1]
        rows = np.empty(series.shape, np.complex128)
        rows[0] = series[middle]
        rows[1::2], rows[2::2] = positive + negative, 1j * (positive - negative)
        return rows

    def native(self, degree: int, tails: Sequence[Tail]) -> _core.Basis:
        return _core.Basis(True, [None, None])

    def moments(self, degree: int, tails: Sequence[Tail]) -> Moments:
        return ORTHONORMAL


class Chebyshev(AxisBasis):
    """T_k(s). `inner_moments(count)` gives the integrals of the first few over [-1, 1]."""

    is_periodic = False
    allowed = range(MAX_DEGREE + 1)

    def __init__(
        self, inner_moments: Callable[[int], Floats], open_ends: Sequence[OpenEnd] = ()
    ) -> None:
        self._inner_moments = inner_moments
        self.open_ends = open_ends

    def numbers(self, length: int) -> range:
        return range(length)

    def table(self, length: int, turns: Floats) -> NDArray[Any]:
        return np.asarray(np.cos(2 * np.pi * np.outer(np.arange(length), turns)))

    def values(self, coordinate: float, tails: Sequence[Tail], k: NDArray[Any]) -> NDArray[Any]:
        for end, tail in zip(self.open_ends, tails, strict=True):
            if (distance := (2 * end.side - 1) * coordinate - 1) > 0:
                return np.asarray(end.values(tail, int(k.max()), distance)[k])
        return np.asarray(np.cos(k * np.arccos(complex(coordinate))).real)

    def native(self, degree: int, tails: Sequence[Tail]) -> _core.Basis:
        continuations: list[_core.Continuation | None] = [None, None]
        for end, tail in zip(self.open_ends, tails, strict=True):
            continuations[end.side] = end.continuation(tail, degree)
        return _core.Basis(False, continuations)

    def moments(self, degree: int, tails: Sequence[Tail]) -> Moments:
        inner = self._inner_moments(2 * degree + 1)
        means = inner[: degree + 1].copy()
        roots = [np.empty((degree + 1, 0))]
        for end, tail in zip(self.open_ends, tails, strict=True):
            beyond, root = end.moments(tail, degree)
            means += beyond
            roots.append(root)
        means[np.abs(means) < NEGLIGIBLE] = 0
        means[0] = 1
        return Moments(means, inner, np.hstack(roots))
