"""Expansions in the variables' bases: values and gradients, and the choice of tails."""

from __future__ import annotations

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.bases import AxisBasis
from .._axes.moments import Moments
from .._axes.one_point import series_axis
from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.tails import Tail, checked_tail
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import read_only, real_array, require_memory
from .expansion import Fit

# The tails are judged on this many lines along each axis.
LINES = 64
_MOST_TABULATED = 4096  # Degrees, all of which are evaluated for one point
StandIns: TypeAlias = Callable[[NDArray[Any]], NDArray[Any]]  # By frequency or degree


class SeriesExpansion(Fit):
    """It is a series in each variable's basis.

    `error` tells how far the coefficients can be trusted beyond the nodes.
    """

    def __init__(
        self, variables: Variables, outputs: tuple[int, ...], is_real: bool, error: ArrayLike | None
    ) -> None:
        super().__init__(variables, outputs, is_real, error)
        self._bases = [axis.basis for axis in variables.axes]

    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        values = self._values(self.variables.coordinates(points), None, workers)
        return values.reshape((len(points), *self.outputs))

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        require_memory(32 * points.size * self._functions, "the gradient")
        coordinates = self.variables.coordinates(points)
        shape = (*points.shape, self._functions)
        slopes = np.zeros(shape, np.float64 if self.is_real else np.complex128)
        for place, axis in zip(self.variables.free.tolist(), self.variables.free_axes, strict=True):
            along = self._values(coordinates, place, workers)
            slopes[:, place] = along * axis.slope(points[:, place, np.newaxis])
        return slopes.reshape((*points.shape, *self.outputs))

    def lines(self, places: list[int], count: int) -> Iterator[NDArray[Any]]:
        """Yield the (degrees, functions, count) series along some axes, through drawn points."""
        for series in self._lines(self.variables.drawn_turns(count), places):
            yield series.real if self.is_real else series

    @property
    def cost(self) -> float:
        return 4 * self._num_coefficients * self._functions + 200 * self.variables.dim

    def reduced(self, reduction: Reduction) -> tuple[Self, Floats]:
        axes, (tails, tail_errors) = self.variables.axes, self._tails
        weights: dict[int, StandIns] = {p: self._moments[p].means_of for p in reduction.averaged}
        for place, x in reduction.fixed.items():
            coordinate = axes[place].coordinate(np.array([x])).item()
            weights[place] = partial(self._bases[place].values, coordinate, tails[place])
        made = self._contracted(reduction, weights)
        made._tails = [tails[place] for place in reduction.kept], tail_errors
        return made, np.zeros(self.outputs)

    def output(self, columns: NDArray[np.intp]) -> Self:
        made = super().output(columns)
        made._tails = self._tails[0], self._tails[1][columns].ravel()
        return made

    @abstractmethod
    def _contracted(self, reduction: Reduction, weights: dict[int, StandIns]) -> Self:
        """Put a number in place of each basis function of the variables that are not kept."""

    @property
    def tail_error(self) -> Floats:
        return self._tails[1].reshape(self.outputs)

    def state(self) -> dict[str, Any]:
        # The continuations that were chosen go along, so that a copy is the same function.
        rows = [tail for tails in self._tails[0] for tail in tails]
        tails = {"tails": np.array(rows, np.float64), "tail_error": self.tail_error}
        return self._arrays() | (tails if rows else {})

    @classmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Self:
        made = cls._from_arrays(variables, state, is_real)
        if count := sum(len(basis.open_ends) for basis in made._bases):
            rows, errors = (real_array(name, state[name]) for name in ("tails", "tail_error"))
            if rows.shape != (count, 3) or errors.shape != made.outputs:
                raise ValueError("the tails do not match the variables and outputs")
            stored = map(checked_tail, rows.tolist())
            chosen = [[next(stored) for _ in basis.open_ends] for basis in made._bases]
            made._tails = chosen, errors.ravel()
        return made

    @abstractmethod
    def _arrays(self) -> dict[str, Any]:
        """Return what defines it among the nodes."""

    @classmethod
    @abstractmethod
    def _from_arrays(cls, variables: Variables, state: Any, is_real: bool) -> Self:
        """Undo `_arrays`, and check what a damaged file could have wrong."""

    @property
    @abstractmethod
    def _num_coefficients(self) -> int:
        """How many numbers were fitted for each output."""

    @abstractmethod
    def _values(
        self, coordinates: Floats, derivative: int | None, workers: int | None
    ) -> NDArray[Any]:
        """Return (n, functions) values, or derivatives by one of the coordinates."""

    @abstractmethod
    def _lines(self, turns: Floats, places: list[int]) -> Iterator[NDArray[Any]]:
        """Yield the (degrees, functions, points) series along some axes, at (dim, points) turns."""

    def _point_function(self) -> _core.PointFunction | None:
        if sum(self.degrees) > _MOST_TABULATED:
            return None
        rows = zip(self.variables.axes, self._native_bases(), self.degrees, strict=True)
        return self._at_one_point([series_axis(*row) for row in rows])

    @abstractmethod
    def _at_one_point(self, axes: list[_core.SeriesAxis]) -> _core.PointFunction:
        """Return it for the core, given its axes."""

    def _native_bases(self) -> list[_core.Basis]:
        return [basis.native(degree, tails) for basis, degree, tails in self._fitted_bases()]

    @cached_property
    def _moments(self) -> list[Moments]:
        return [basis.moments(degree, tails) for basis, degree, tails in self._fitted_bases()]

    def _fitted_bases(self) -> Iterator[tuple[AxisBasis, int, list[Tail]]]:
        return zip(self._bases, self.degrees, self._tails[0], strict=True)

    @cached_property
    def _tails(self) -> tuple[list[list[Tail]], Floats]:
        """Each variable's continuations, and the error that they leave."""
        tails: list[list[Tail]] = [[] for _ in self._bases]
        total = np.zeros(self._functions)
        places = [place for place, basis in enumerate(self._bases) if basis.open_ends]
        if not places:
            return tails, total
        # The fit's error is spread over its coefficients, and over the next that it left out.
        noise = self.error * min(1, 2 / math.sqrt(self._num_coefficients))
        for place, lines in zip(places, self.lines(places, LINES), strict=True):
            for end in self._bases[place].open_ends:
                tail, error = end.choose(lines, noise)
                tails[place].append(tail)
                total = np.hypot(total, error)
        return tails, read_only(total)
