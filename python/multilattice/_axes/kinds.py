"""What a variable is to the library, and the kinds that are fixed or continuous."""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .._base.cached import cached_property
from .._base.checks import MAX_COORDINATE, check_real, real_array
from .bases import AxisBasis, Chebyshev, Waves
from .distributions import Distribution
from .maps import Map, map_for
from .moments import random_moments, uniform_moments
from .quantiles import MAX_SCORE, Floats
from .tails import OpenEnd

# A point this many units of rounding beyond an end counts as the end.
_ROUNDING_UNITS = 8
# Angles from an end, where s is the cosine of an angle. Each second one is half as large.
END_ANGLES = 2 ** (-np.arange(48) / 2)


class Axis:
    """One variable. The nodes span `box`, and the variable can take the values in `support`.

    A new kind of variable is a subclass, which `entries` makes of what a user wrote.
    """

    is_fixed = False
    is_random = False  # Whether it was given a distribution.
    is_discrete = False
    labels: tuple[Any, ...] | None = None  # Those of a `Categorical`.
    basis: AxisBasis
    entry: Any
    box: tuple[float, float]
    support: tuple[float, float]

    def describe(self) -> dict[str, Any]:
        """Return JSON types from which the same axis can be made."""
        raise NotImplementedError

    def matches(self, other: Axis) -> bool:
        """Whether this is the same variable with the same nodes, however it was written."""
        return not other.is_random and self.describe() == other.describe()

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        """Return the values at positions on the circle, with a row for each axis of this class."""
        raise NotImplementedError

    def turns(self, x: Floats) -> Floats:
        """Undo `points`."""
        raise NotImplementedError

    def coordinate(self, x: Floats) -> Floats:
        """Return the arguments of the basis functions."""
        raise NotImplementedError

    def slope(self, x: Floats) -> Floats:
        """Return the derivative of `coordinate`."""
        raise NotImplementedError

    def draw(self, u: Floats) -> Floats:
        """Return the quantiles at probabilities."""
        low, high = self.box
        return np.clip(low + u * (high - low), low, high)

    def bin_shares(self, bins: int) -> Floats:
        """Return the probability of each of `bins` equal parts of the folded turn."""
        return np.full(bins, 1 / bins)

    def outside(self, x: Floats) -> Any:
        """Mark the values that are beyond the support by more than rounding."""
        low, high = self.support
        ends = [abs(end) for end in self.support if math.isfinite(end)]
        slack = _ROUNDING_UNITS * math.ulp(max(ends, default=0.0))
        return (x < low - slack) | (x > high + slack)

    def refusal(self, x: float) -> str:
        """Say why a value is `outside`."""
        low, high = self.support
        return f"outside [{low}, {high}]" if low < high else f"but is fixed at {low}"

    def codes(self, cells: Any) -> Floats:
        """Return the numbers that the function gets for what users write, in the same shape."""
        return real_array("its values", cells)

    def cells(self, x: Floats) -> list[Any]:
        """Undo `codes`, as a flat list."""
        return list(np.asarray(x, np.float64).ravel().tolist())

    def __str__(self) -> str:
        return repr(self.entry)


def _ends(axes: Sequence[Axis]) -> Floats:
    """Return the low and the high ends, each as a column."""
    return np.array([axis.box for axis in axes]).T[..., np.newaxis]


class FixedAxis(Axis):
    """A variable that keeps its column and has one value."""

    is_fixed = True
    basis = Waves(0)

    def __init__(self, value: float) -> None:
        self.entry = value
        self.box = self.support = (value, value)

    def describe(self) -> dict[str, Any]:
        return {"kind": "fixed", "value": self.entry}

    def coordinate(self, x: Floats) -> Floats:
        return np.zeros(x.shape)


class PeriodicAxis(Axis):
    """A variable that is uniform on a period."""

    basis = Waves(MAX_COORDINATE)

    def __init__(self, entry: Any) -> None:
        self.entry = entry
        self.box = (entry.low, entry.high)
        self.support = (-math.inf, math.inf)

    def describe(self) -> dict[str, Any]:
        return {"kind": "periodic", "low": self.box[0], "high": self.box[1]}

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        low, high = _ends(axes)
        x = np.floor(turns)
        np.subtract(turns, x, out=x)
        x *= high - low
        x += low
        np.minimum(x, np.nextafter(high, low), out=x)
        return x

    def turns(self, x: Floats) -> Floats:
        return self.coordinate(x) % 1 % 1  # Just below zero, the first gives 1.

    def coordinate(self, x: Floats) -> Floats:
        low, high = self.box
        return (x - low) / (high - low)

    def slope(self, x: Floats) -> Floats:
        low, high = self.box
        return np.full(x.shape, 1 / (high - low))


class IntervalAxis(Axis):
    """A variable that is uniform between two ends, with Chebyshev polynomials in its `map`."""

    basis: AxisBasis = Chebyshev(uniform_moments)

    def __init__(self, low: float, high: float) -> None:
        self.entry = self.box = self.support = (low, high)
        self.map = Map(low, high)

    def describe(self) -> dict[str, Any]:
        return {"kind": "interval", "low": self.box[0], "high": self.box[1]}

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        low, high = _ends(axes)
        return np.asarray(
            np.minimum(low + (np.cos(2 * np.pi * turns) + 1) / 2 * (high - low), high)
        )

    def turns(self, x: Floats) -> Floats:
        return np.arccos(np.clip(self.map.coordinate(x), -1, 1)) / (2 * np.pi)

    def coordinate(self, x: Floats) -> Floats:
        return self.map.coordinate(np.where(self.outside(x), x, np.clip(x, *self.support)))

    def slope(self, x: Floats) -> Floats:
        return self.map.slope(x)

    def bin_shares(self, bins: int) -> Floats:
        below = self._probability_below(np.cos(np.pi * np.arange(1, bins) / bins))
        return np.maximum(-np.diff(below, prepend=1, append=0), 0)

    @cached_property
    def end_shares(self) -> Floats:
        """For the low and the high end, the probability from each of `END_ANGLES` to the next."""
        edges = np.outer([-1, 1], np.append(np.cos(END_ANGLES), 1))
        return np.asarray(np.abs(np.diff(self._probability_below(edges))))

    def _probability_below(self, s: Floats) -> Floats:
        return (1 + s) / 2


class RandomAxis(IntervalAxis):
    """A variable with a distribution, which may have tails beyond the nodes."""

    is_random = True

    def __init__(self, distribution: Distribution, stored: Map | None = None) -> None:
        self.distribution = distribution
        self.entry = distribution.source
        self.map = map_for(distribution) if stored is None else stored
        self.box = (self.map.low, self.map.high)
        self.support = distribution.support
        if self.box[0] < self.support[0] or self.box[1] > self.support[1]:
            raise ValueError("its map reaches outside its distribution")
        self._moments: dict[int, Floats] = {}
        ends = [OpenEnd(self, side) for side in (0, 1) if self._has_tail(side)]
        self.basis = Chebyshev(self._inner_moments, ends)

    def describe(self) -> dict[str, Any]:
        return {"kind": "distribution", **self.distribution.describe(), "map": asdict(self.map)}

    def matches(self, other: Axis) -> bool:
        if not isinstance(other, RandomAxis) or self.map.warp != other.map.warp:
            return False
        # These are computed, so their last bits vary by machine.
        ours, theirs = ((*a.support, *a.box, a.map.origin, a.map.scale) for a in (self, other))
        has_same_nodes = np.allclose(ours, theirs, rtol=1e-12, atol=0)
        return has_same_nodes and self.distribution.quantiles.matches(other.distribution.quantiles)

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        cosines = np.cos(2 * np.pi * turns)
        return np.array([axis.map.point(s) for axis, s in zip(axes, cosines, strict=True)])

    def draw(self, u: Floats) -> Floats:
        from scipy.special import ndtri

        return self.at_scores(ndtri(u))

    @cached_property
    def end_scores(self) -> tuple[float, float]:
        """The normal scores between which the nodes lie."""
        low, high = self.distribution.quantiles.scores(self.box).tolist()
        return low if self._has_tail(0) else -MAX_SCORE, high if self._has_tail(1) else MAX_SCORE

    def at_scores(self, scores: ArrayLike) -> Floats:
        """Return the quantiles at normal scores."""
        return np.clip(self.distribution.quantiles(scores), *self.support)

    def _has_tail(self, side: int) -> bool:
        """Whether there is probability below the nodes (side 0), or above them (side 1)."""
        return self.box[side] != self.support[side]

    def _inner_moments(self, count: int) -> Floats:
        rounded = max(64, 1 << (count - 1).bit_length())  # So that fits share them.
        if rounded not in self._moments:
            self._moments[rounded] = random_moments(self, rounded)
        return self._moments[rounded][:count]

    def _probability_below(self, s: Floats) -> Floats:
        from scipy.special import ndtr

        return np.asarray(ndtr(self.distribution.quantiles.scores(self.map.point(s))))

    def __str__(self) -> str:
        return self.distribution.label


def checked_ends(low: object, high: object) -> tuple[float, float]:
    """Return finite ends, of which the first is not the greater."""
    if any(isinstance(end, numbers.Real) and abs(end) == math.inf for end in (low, high)):
        raise ValueError(
            f"its ends must be finite, not ({low}, {high}); "
            "an unbounded variable needs a distribution"
        )
    first, last = check_real("its low end", low), check_real("its high end", high)
    if first > last:
        raise ValueError(f"its ends are reversed: ({low}, {high}) must be (low, high)")
    if math.isinf(last - first):
        raise ValueError(f"its range ({low}, {high}) is too wide")
    return first, last
