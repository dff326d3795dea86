"""The functions of one variable that kernels are built on: of mean 0 under its distribution."""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._base.checks import real_array
from .discrete import CategoryAxis, CountAxis
from .kinds import Axis, IntervalAxis, RandomAxis
from .quantiles import Floats, normal_rule
from .variables import Variables

LENGTH = 12
LINEAR, LOG, ASINH = range(3)
WARP_NUMBERS = {"linear": LINEAR, "log": LOG, "asinh": ASINH}
# The polynomials are orthonormal up to this normal score, and constant beyond the next.
_RULE_SCORE, _LAST_SCORE = 6.0, 6.5
# A logarithm may be so skewed, and reach so many of its deviations. Beyond, fits go wild.
_MOST_SKEW, _MOST_LOG_SCORE = 1.0, 9.0
_FAR = 1e300


class Coordinate(NamedTuple):
    """``warp((clip(x, low, high) - origin) / scale)``, which is an angle if x is periodic."""

    warp: float
    origin: float
    scale: float
    low: float = -_FAR
    high: float = _FAR


class Features:
    """Polynomials in each free variable's coordinate z, or its cosines and sines times sqrt(2).

    `coordinates` has a `Coordinate` in each row. With a and b from the (free, length, 2) array
    `recurrences`, ``b[k] p[k + 1] = (z - a[k]) p[k] - b[k - 1] p[k - 1]``. p[0] = 1 is no feature.
    The polynomials are orthonormal, and a count has as many as its values tell apart. A category
    has the indicator of each label less its probability, so that no label is nearer to another.

    Each feature has its variable in `owners` and its degree less 1 in `degrees`. Zeros make the
    number of a variable's features even, and the others are `used`.
    """

    def __init__(self, variables: Variables, coordinates: Floats, recurrences: Floats) -> None:
        self.variables, self.coordinates, self.recurrences = variables, coordinates, recurrences
        self.length = recurrences.shape[1]
        blocks = [_degrees(axis, self.length) for axis in variables.free_axes]
        self._counts = [len(block) for block in blocks]
        self._lengths = [count + count % 2 for count in self._counts]
        self.starts, self.width = np.cumsum([0, *self._lengths[:-1]]), sum(self._lengths)
        self.owners = np.repeat(np.arange(len(blocks)), self._lengths)
        self.used = np.arange(self.width) < (self.starts + self._counts)[self.owners]
        self.degrees = np.zeros(self.width)
        self.degrees[self.used] = np.concatenate(blocks)
        # The radial kernel measures distances in these.
        self.is_coordinate = self.used & (self.degrees == 0)

    @classmethod
    def of(cls, variables: Variables, *, logarithms: bool) -> Features:
        """With `logarithms`, a variable of one sign has its own, which makes power laws linear."""
        rows = [_fitted(axis, logarithms) for axis in variables.free_axes]
        return cls(variables, *(np.array(column) for column in zip(*rows, strict=True)))

    @classmethod
    def from_state(cls, variables: Variables, coordinates: Any, recurrences: Any) -> Features:
        """Check what a damaged file could have wrong."""
        rows, steps = real_array("coordinates", coordinates), real_array("recurrences", recurrences)
        count = len(variables.free)
        if rows.shape != (count, 5) or steps.ndim != 3 or steps.shape[::2] != (count, 2):
            raise ValueError("the coordinates and recurrences do not match the variables")
        warps, origins, scales, lows, highs = rows.T
        with np.errstate(all="ignore"):
            is_defined = (warps != LOG) | (
                np.minimum(*(np.array([lows, highs]) - origins) / scales) > 0
            )
        if not (
            np.isin(warps, range(3)).all()
            and scales.all()
            and is_defined.all()
            and (steps[..., 1] > 0).all()
        ):
            raise ValueError("the coordinates or recurrences are damaged")
        return cls(variables, rows, steps)

    def at(self, points: Floats) -> Floats:
        """Return the (n, width) features of (n, dim) points."""
        self.variables.check_labels(points)
        table = self._table(self._warped(points)[0], slopes=False)
        for start, column, axis in self._categories():
            count = len(axis.values)
            table[:, start : start + count] = _indicators(axis, points[:, column])
        return table

    def of_runs(self, table: Floats) -> _core.RunFeatures:
        """Return the features of some runs as the core's kernels take them."""
        return _core.RunFeatures(
            table, self._lengths, self.degrees.tolist(), self.is_coordinate.tolist()
        )

    def at_one_point(self) -> list[_core.FeatureAxis]:
        """Return the same functions for the core."""
        found, variables = [], self.variables
        for place, axis in enumerate(variables.free_axes):
            warp, origin, scale, low, high = self.coordinates[place].tolist()
            labels, rows = [], []
            if isinstance(axis, CategoryAxis):
                labels, rows = axis.values.tolist(), _indicators(axis, axis.values).ravel().tolist()
            where = int(variables.free[place]), int(self.starts[place]), self._counts[place]
            inner = _core.PointWarp(int(warp), origin, scale), low, high
            steps = self.recurrences[place].tolist()
            found.append(
                _core.FeatureAxis(*where, axis.basis.is_periodic, *inner, steps, labels, rows)
            )
        return found

    def slopes(self, points: Floats) -> Floats:
        """Return their derivatives, each by its own variable."""
        z, rates = self._warped(points)
        return np.asarray(self._table(z, slopes=True) * rates[:, self.owners])

    def _categories(self) -> list[tuple[int, int, CategoryAxis]]:
        rows = zip(self.starts, self.variables.free, self.variables.free_axes, strict=True)
        return [(start, c, axis) for start, c, axis in rows if isinstance(axis, CategoryAxis)]

    @np.errstate(all="ignore")
    def _warped(self, points: Floats) -> tuple[Floats, Floats]:
        warps, origins, scales, lows, highs = self.coordinates.T
        x = points[:, self.variables.free]
        inside = np.minimum(np.maximum(x, lows), highs)
        z, rates = (inside - origins) / scales, (x == inside) / scales
        if (own := warps == LOG).any():
            rates[:, own], z[:, own] = rates[:, own] / z[:, own], np.log(z[:, own])
        if (own := warps == ASINH).any():
            rates[:, own], z[:, own] = rates[:, own] / np.hypot(1, z[:, own]), np.arcsinh(z[:, own])
        return z, rates

    @np.errstate(all="ignore")
    def _table(self, z: Floats, *, slopes: bool) -> Floats:
        columns = np.ascontiguousarray(z.T)
        shifts, norms = self.recurrences.transpose(2, 1, 0)[..., np.newaxis]
        rows = np.zeros((self.length + 2, 1 + slopes, *columns.shape))
        rows[1, 0] = 1
        for k, (before, now, after) in enumerate(zip(rows, rows[1:], rows[2:], strict=False)):
            np.multiply(columns - shifts[k], now, out=after)
            after -= norms[k - 1] * before
            if slopes:
                after[1] += now[0]
            after /= norms[k]
        table = rows[2:, -1]
        if (periodic := self.variables.periodic).any():
            counts = np.arange(1, self.length // 2 + 1)[:, np.newaxis, np.newaxis]
            sizes = math.sqrt(2) * (1j * counts) ** slopes
            waves = sizes * np.exp(1j * counts * columns[periodic])
            table[::2, periodic], table[1::2, periodic] = waves.real, waves.imag
        if all(count == self.length for count in self._counts) and not self._categories():
            return np.ascontiguousarray(table.T).reshape(len(z), self.width)
        ragged = np.zeros((len(z), self.width))
        for place, axis in enumerate(self.variables.free_axes):
            if axis.labels is None:
                start, count = self.starts[place], self._counts[place]
                ragged[:, start : start + count] = table[:count, place].T
        return ragged


def _indicators(axis: CategoryAxis, x: Floats) -> Floats:
    count = len(axis.values)
    is_own = axis.places(x[:, np.newaxis]) == np.arange(count)
    return np.asarray((is_own - axis.probabilities) / (1 - 1 / count) ** 0.5)


def _degrees(axis: Axis, length: int) -> Floats:
    if isinstance(axis, CategoryAxis):
        return np.zeros(len(axis.values))
    if isinstance(axis, CountAxis):
        length = min(length, len(axis.values) - 1)
    degrees = np.arange(float(length))
    return np.asarray(degrees - degrees % 2 * axis.basis.is_periodic)


@lru_cache(maxsize=512)
def _fitted(axis: Axis, logarithms: bool) -> tuple[Coordinate, NDArray[Any]]:
    low, high = axis.box
    if not isinstance(axis, IntervalAxis | CountAxis):
        return Coordinate(LINEAR, low, (high - low) / (2 * math.pi)), np.ones((LENGTH, 2))
    from scipy.special import ndtr

    scores, weights = (part.ravel() for part in _rule())
    if isinstance(axis, CountAxis):
        x, weights, first, last = axis.values, axis.probabilities, -_FAR, _FAR
        inner, outer = axis.places(axis.draw(ndtr(np.array([-_LAST_SCORE, _LAST_SCORE]))))
        if outer - inner >= LENGTH:
            first, last = np.where(
                x[[inner, outer]] == axis.support, (-_FAR, _FAR), x[[inner, outer]]
            )
            x, weights = x[inner : outer + 1], weights[inner : outer + 1]
    elif isinstance(axis, RandomAxis):
        x = axis.at_scores(scores)
        ends = axis.at_scores([-_LAST_SCORE, _LAST_SCORE])
        first, last = np.where(np.equal(axis.box, axis.support), (-_FAR, _FAR), ends).tolist()
    else:
        x, first, last = axis.draw(ndtr(scores)), -_FAR, _FAR
    weights, own = weights / weights.sum(), axis.map
    chosen = Coordinate(LINEAR, float(x[len(x) // 2]), high - low, first, last)
    if own.warp == "asinh":
        chosen = Coordinate(ASINH, own.origin, own.scale, first, last)
    elif own.warp == "log" or low > 0 or high < 0:
        other = _logarithm(own.origin * (own.warp == "log"), x, weights, first, last)
        skews = [_skew(_coordinate(option, x), weights) for option in (chosen, other)]
        is_even = skews[1] < (_MOST_SKEW if logarithms else skews[0] / 2)
        if own.warp == "log" or (is_even and other.low <= low and high <= other.high):
            chosen = other
    return chosen, _recurrence(_coordinate(chosen, x), weights)


@lru_cache(maxsize=1)
def _rule() -> tuple[Floats, Floats]:
    return normal_rule(np.linspace(-_RULE_SCORE, _RULE_SCORE, 13))


def _logarithm(origin: float, x: Floats, weights: Floats, first: float, last: float) -> Coordinate:
    """It is constant from a little before its origin on, which a normal variable can pass."""
    scale = float(x[len(x) // 2]) - origin
    logs = np.log(np.maximum((x - origin) / scale, 1e-300))
    deviation = 1.25 * float(weights @ np.abs(logs))  # Squares would count what lies past it.
    stop = origin + scale * math.exp(-min(_MOST_LOG_SCORE * deviation, 690))
    stop = math.nextafter(origin, origin + scale) if stop == origin else stop
    bounds = (max(first, stop), last) if scale > 0 else (first, min(last, stop))
    return Coordinate(LOG, origin, scale, *bounds)


def _coordinate(coordinate: Coordinate, x: Floats) -> Floats:
    warp, origin, scale, low, high = coordinate
    return np.asarray(
        (np.positive, np.log, np.arcsinh)[int(warp)]((x.clip(low, high) - origin) / scale)
    )


def _skew(z: Floats, weights: Floats) -> float:
    gaps = z - weights @ z
    return float(abs(weights @ gaps**3) / (weights @ gaps**2 + 1e-200) ** 1.5)


def _recurrence(z: Floats, weights: Floats) -> Floats:
    """Stieltjes' procedure."""
    steps = np.ones((LENGTH, 2))
    before, now, norm = np.zeros(len(z)), np.ones(len(z)), 0.0
    least = 1e-6 * np.ptp(z)  # A law that sits on a few points has few polynomials.
    for step in steps[: len(z) - 1]:
        shift = weights @ (z * now**2)
        after = (z - shift) * now - norm * before
        norm = max(math.sqrt(weights @ after**2), least, 1e-300)
        step[:], before, now = (shift, norm), now, after / norm
    return steps
