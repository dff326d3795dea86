"""What the two models share: the variables' coordinates and bases, and the tails."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.kinds import FixedAxis, IntervalAxis, PeriodicAxis, RandomAxis
from .._axes.quantiles import MAX_SCORE, Floats
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import check_int, check_real, read_only, real_array, require_memory
from .._designs.index_set import IndexSet
from .basis import Polynomials, Waves
from .shares import Shares
from .tails import MAX_HALVINGS, MAX_POWERS, Tail, choose_tail

# The tails are judged on this many lines along each axis.
LINES = 64
MAX_DEGREE = 2**24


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
        values = self._values(self._coordinates(points), None, workers)
        return values.reshape((len(points), *self.outputs))

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, dim, *outputs) derivatives, which are zero for fixed variables."""
        require_memory(32 * points.size * self._functions, "the gradient")
        coordinates = self._coordinates(points)
        shape = (*points.shape, self._functions)
        slopes = np.zeros(shape, np.float64 if self.is_real else np.complex128)
        for place, axis in enumerate(self.variables.axes):
            if isinstance(axis, FixedAxis):
                continue
            along = self._values(coordinates, place, workers)
            if isinstance(axis, IntervalAxis):
                slopes[:, place] = along * axis.map.slope(points[:, place, np.newaxis])
            else:
                slopes[:, place] = along / (axis.box[1] - axis.box[0])
        return slopes.reshape((*points.shape, *self.outputs))

    def lines(self, places: list[int], count: int) -> Iterator[NDArray[Any]]:
        """Yield the (degrees, functions, count) series along some axes, through drawn points."""
        variables = self.variables
        drawn = np.random.default_rng(0).random((count, len(variables.free))).T
        turns = np.zeros((variables.dim, count))
        on_intervals = np.arccos(2 * drawn - 1) / (2 * np.pi)
        turns[variables.free] = np.where(variables.periodic[:, np.newaxis], drawn, on_intervals)
        for place, axis, u in zip(variables.free, variables.free_axes, drawn, strict=True):
            if isinstance(axis, RandomAxis):
                turns[place] = axis.turns(axis.draw(u))
        for series in self._lines(turns, places):
            yield series.real if self.is_real else series

    @cached_property
    def is_periodic(self) -> bool:
        """Whether each variable is periodic or fixed, which makes the terms orthonormal."""
        return bool(self.variables.periodic.all())

    @property
    def has_tails(self) -> bool:
        """Whether some variable has probability beyond its nodes."""
        return bool(self._tail_ends)

    def tail_state(self) -> dict[str, Any]:
        """Return the continuations that were chosen, so that a copy is the same function."""
        rows = [self._tails[0][end] for end in self._tail_ends]
        return {"tails": np.array(rows, np.float64), "tail_error": self.tail_error} if rows else {}

    def restore_tails(self, tails: ArrayLike, tail_error: ArrayLike) -> None:
        """Undo `tail_state`."""
        rows, errors = real_array("tails", tails), real_array("tail_error", tail_error)
        if rows.shape != (len(self._tail_ends), 3) or errors.shape != self.outputs:
            raise ValueError("the tails do not match the variables and outputs")
        chosen = [
            Tail(
                check_int("a tail's window", halvings, 0, MAX_HALVINGS),
                check_int("a tail's degree", powers, 0, MAX_POWERS),
                check_real("a tail's reach", reach, at_least=-MAX_SCORE, below=MAX_SCORE + 1),
            )
            for halvings, powers, reach in rows.tolist()
        ]
        self._tails = dict(zip(self._tail_ends, chosen, strict=True)), errors.ravel()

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

    @cached_property
    def _bases(self) -> list[Waves | Polynomials]:
        tails = self._tails[0]
        return [
            Polynomials(axis, degree, {s: tails[place, s] for s in (0, 1) if (place, s) in tails})
            if isinstance(axis, IntervalAxis)
            else Waves(degree)
            for place, (axis, degree) in enumerate(
                zip(self.variables.axes, self.degrees, strict=True)
            )
        ]

    @cached_property
    def _tail_ends(self) -> list[tuple[int, int]]:
        return [
            (place, side)
            for place, axis in enumerate(self.variables.axes)
            for side in (0, 1)
            if isinstance(axis, RandomAxis) and axis.has_tail(side)
        ]

    @cached_property
    def _tails(self) -> tuple[dict[tuple[int, int], Tail], Floats]:
        tails: dict[tuple[int, int], Tail] = {}
        total = np.zeros(self._functions)
        if not self._tail_ends:
            return tails, total
        # The fit's error is spread over its coefficients, and over the next that it left out.
        noise = self._error * min(1, 2 / math.sqrt(self._num_coefficients))
        places = sorted({place for place, _ in self._tail_ends})
        for place, lines in zip(places, self.lines(places, LINES), strict=True):
            axis = self.variables.axes[place]
            assert isinstance(axis, RandomAxis)
            for side in filter(axis.has_tail, (0, 1)):
                tails[place, side], error = choose_tail(axis, side, lines, noise)
                total = np.hypot(total, error)
        return tails, read_only(total)

    @cached_property
    def _periods(self) -> tuple[Floats, Floats] | None:
        """Where each period starts and its length, or None if none needs scaling."""
        ends = [a.box if isinstance(a, PeriodicAxis) else (0.0, 1.0) for a in self.variables.axes]
        low, high = np.transpose(ends)
        return None if set(ends) == {(0, 1)} else (low, high - low)

    def _coordinates(self, points: Floats) -> Floats:
        if self._periods is not None:
            with np.errstate(over="ignore"):
                scaled = (points - self._periods[0]) / self._periods[1]
            coordinates = real_array("x, in units of the domain,", scaled)
        else:
            coordinates = (
                np.array(points, np.float64, order="C") if not self.is_periodic else points
            )
        if not self.is_periodic:
            for place, axis in enumerate(self.variables.axes):
                if isinstance(axis, IntervalAxis):
                    x = points[:, place]
                    inside = np.where(axis.outside(x), x, np.clip(x, *axis.support))
                    coordinates[:, place] = axis.map.coordinate(inside)
        return coordinates
