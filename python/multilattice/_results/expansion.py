"""What the models share: values and gradients, the variables' bases, and the choice of tails."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.bases import Basis
from .._axes.moments import Moments
from .._axes.quantiles import Floats
from .._axes.tails import Tail, checked_tail
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import read_only, real_array, require_memory
from .._designs.index_set import IndexSet
from .shares import Shares

# The tails are judged on this many lines along each axis.
LINES = 64


class Expansion(ABC):
    """A function of some variables. All that costs time is done on first use.

    `error` is the L2 error of the fit that it came from, which tells how far the coefficients can
    be trusted beyond the nodes.
    """

    model: ClassVar[str]

    def __init__(
        self, variables: Variables, outputs: tuple[int, ...], is_real: bool, error: ArrayLike | None
    ) -> None:
        self.variables = variables
        self.outputs = outputs
        self.is_real = is_real
        self._bases = [axis.basis for axis in variables.axes]
        self._functions = math.prod(outputs)
        self._error = np.zeros(self._functions)
        if error is not None:
            errors = np.broadcast_to(np.asarray(error, np.float64), outputs)
            self._error = np.nan_to_num(errors.ravel(), nan=np.inf)

    @property
    @abstractmethod
    def mean(self) -> NDArray[Any]:
        """The mean under the variables' distributions, with the shape of the outputs."""

    @property
    @abstractmethod
    def shares(self) -> Shares:
        """The variance, and how it is split."""

    @property
    def variance(self) -> Floats:
        """The mean of the squared distance from the mean, with the shape of the outputs."""
        return self.shares.variance.reshape(self.outputs)

    @property
    def deviation(self) -> Floats:
        """The root of the variance, which does not overflow with it."""
        return self.shares.deviation.reshape(self.outputs)

    @property
    def tail_error(self) -> Floats:
        """An estimate of the L2 error that comes from beyond the nodes of unbounded variables."""
        return self._tails[1].reshape(self.outputs)

    @abstractmethod
    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        """Return the terms, or enough of them to be within `error`."""

    @abstractmethod
    def truncated(self, threshold: float) -> tuple[Expansion, Floats]:
        """Return the terms of at least this size, and the L2 error that the loss of others adds."""

    @classmethod
    @abstractmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Expansion:
        """Undo `state`, and check what a damaged file could have wrong."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return the arrays that define it, given the variables."""

    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, *outputs) values at (n, dim) points, wherever they lie."""
        values = self._values(self.variables.coordinates(points), None, workers)
        return values.reshape((len(points), *self.outputs))

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, dim, *outputs) derivatives, which are zero for fixed variables."""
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

    @cached_property
    def is_periodic(self) -> bool:
        """Whether each variable is periodic or fixed, which makes the terms orthonormal."""
        return bool(self.variables.periodic.all())

    @property
    def has_tails(self) -> bool:
        """Whether some variable has probability beyond its nodes."""
        return any(basis.open_ends for basis in self._bases)

    def tail_state(self) -> dict[str, Any]:
        """Return the continuations that were chosen, so that a copy is the same function."""
        rows = [tail for tails in self._tails[0] for tail in tails]
        return {"tails": np.array(rows, np.float64), "tail_error": self.tail_error} if rows else {}

    def restore_tails(self, tails: ArrayLike, tail_error: ArrayLike) -> None:
        """Undo `tail_state`."""
        rows, errors = real_array("tails", tails), real_array("tail_error", tail_error)
        count = sum(len(basis.open_ends) for basis in self._bases)
        if rows.shape != (count, 3) or errors.shape != self.outputs:
            raise ValueError("the tails do not match the variables and outputs")
        stored = map(checked_tail, rows.tolist())
        chosen = [[next(stored) for _ in basis.open_ends] for basis in self._bases]
        self._tails = chosen, errors.ravel()

    @property
    @abstractmethod
    def degrees(self) -> list[int]:
        """The largest size of each variable's frequency or degree."""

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

    def _native_bases(self) -> list[_core.Basis]:
        return [basis.native(degree, tails) for basis, degree, tails in self._fitted_bases()]

    @cached_property
    def _moments(self) -> list[Moments]:
        return [basis.moments(degree, tails) for basis, degree, tails in self._fitted_bases()]

    def _fitted_bases(self) -> Iterator[tuple[Basis, int, list[Tail]]]:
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
        noise = self._error * min(1, 2 / math.sqrt(self._num_coefficients))
        for place, lines in zip(places, self.lines(places, LINES), strict=True):
            for end in self._bases[place].open_ends:
                tail, error = end.choose(lines, noise)
                tails[place].append(tail)
                total = np.hypot(total, error)
        return tails, read_only(total)
