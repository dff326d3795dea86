"""Variables that take separate values: counts, which have an order, and categories."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._base.cached import cached_property
from .bases import Chebyshev
from .categorical import Categorical, Label
from .kinds import Axis, FixedAxis
from .maps import Map
from .masses import Masses
from .moments import NEGLIGIBLE, cosine_sums
from .quantiles import Floats

_LABELS_SHOWN = 12
# Rare values are drawn by this power of their probability, out to tails of this size. With 0.3, or
# with 2e-8, some estimates for unbounded counts are under a tenth of the error.
_FLATTENING, _FARTHEST_DRAWN = 0.1, 1e-10


class DiscreteAxis(Axis):
    """A variable with rising `values`. Its terms are Chebyshev polynomials in `coordinate`."""

    is_discrete = is_random = True

    def __init__(self, values: Floats, probabilities: Floats) -> None:
        self.values, self.probabilities = values, probabilities / probabilities.sum()
        self.box = self.support = (float(values[0]), float(values[-1]))
        self.basis = Chebyshev(self._inner_moments)
        self._below = np.cumsum(self.probabilities)[:-1]
        self._moments: dict[int, Floats] = {}

    def matches(self, other: Axis) -> bool:
        return (
            isinstance(other, DiscreteAxis)
            and self.labels == other.labels
            and np.array_equal(self.values, other.values)
            and np.allclose(self.probabilities, other.probabilities, rtol=1e-9, atol=1e-15)
        )

    def turns(self, x: Floats) -> Floats:
        return np.arccos(np.clip(self.coordinate(x), -1, 1)) / (2 * np.pi)

    def draw(self, u: Floats) -> Floats:
        return np.asarray(self.values[np.searchsorted(self._below, u)])

    def spread(self, u: Floats, share: float) -> tuple[Floats, Floats]:
        """Draw rare values more often, in up to this share, and the others in fair proportion.

        Also return the logarithm of each value's probability over its chance here.
        """
        tails = np.minimum(np.cumsum(self.probabilities), np.cumsum(self.probabilities[::-1])[::-1])
        flattened = self.probabilities**_FLATTENING * (tails > _FARTHEST_DRAWN)
        chances = np.maximum(self.probabilities, share * flattened / flattened.sum())
        chances /= chances.sum()
        places = np.searchsorted(np.cumsum(chances)[:-1], u)
        return self.values[places], np.log(self.probabilities[places] / chances[places])

    def places(self, x: Floats) -> Any:
        """Return the numbers of the nearest values."""
        return _nearest(self.values, x)

    def unaliased(self, series: NDArray[Any]) -> NDArray[Any]:
        """Return a series with the same values, whose constant part is all in T_0.

        High degrees can be constant on so few values, and would cancel in a variance.
        """
        if len(series) <= len(self.values):
            return series
        table = self.basis.table(len(series), self.turns(self.values)).T
        values = table @ series.reshape(len(series), -1)
        means = self.probabilities @ values
        shortest = np.linalg.lstsq(table, values - means, rcond=None)[0]
        shortest[0] += means
        return np.asarray(shortest).reshape(series.shape)

    def bin_shares(self, bins: int) -> Floats:
        own = np.minimum((2 * bins * self.turns(self.values)).astype(np.intp), bins - 1)
        return np.asarray(np.bincount(own, self.probabilities, bins), np.float64)

    def outside(self, x: Floats) -> Any:
        return _differ(x, self.values[self.places(x)])

    def _inner_moments(self, count: int) -> Floats:
        rounded = max(64, 1 << (count - 1).bit_length())  # So that fits share them.
        if rounded not in self._moments:
            moments = cosine_sums(2 * np.pi * self.turns(self.values), self.probabilities, rounded)
            self._moments[rounded] = np.where(np.abs(moments) < NEGLIGIBLE, 0, moments)
        return self._moments[rounded][:count]


class CountAxis(DiscreteAxis):
    """A variable with a discrete distribution. A fit is smooth between its values."""

    def __init__(self, masses: Masses) -> None:
        super().__init__(masses.values, masses.probabilities)
        self.masses, self.entry, self.support = masses, masses.source, masses.support
        self.map = Map(*self.box)

    def describe(self) -> dict[str, Any]:
        return {"kind": "discrete", **self.masses.describe()}

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        """These lie between the values. They are for sampling a fit, and never the function."""
        cosines = np.cos(2 * np.pi * turns)
        return np.array([axis.map.point(s) for axis, s in zip(axes, cosines, strict=True)])

    def coordinate(self, x: Floats) -> Floats:
        return self.map.coordinate(x)

    def slope(self, x: Floats) -> Floats:
        return self.map.slope(x)

    def outside(self, x: Floats) -> Any:
        nearest = self.values[self.places(x)]
        is_unlisted = (x < self.box[0]) | (x > self.box[1]) | (self.masses.stride > 1)
        stepped = np.clip(nearest + np.rint(x - nearest), *self.support)
        return _differ(x, np.where(is_unlisted, stepped, nearest))

    def refusal(self, x: float) -> str:
        return f"which is no value of {self}"

    def cells(self, x: Floats) -> list[Any]:
        return [int(one) if one.is_integer() else one for one in super().cells(x)]

    def __str__(self) -> str:
        return self.masses.label


class _Labelled(Axis):
    """What follows from the labels of a `Categorical`, however many they are."""

    is_discrete = True
    entry: Categorical
    labels: tuple[Label, ...]

    @cached_property
    def label_codes(self) -> Floats:
        """What the function gets for each label."""
        has_text = any(isinstance(label, str) for label in self.labels)
        return np.array(range(len(self.labels)) if has_text else self.labels, np.float64)

    def describe(self) -> dict[str, Any]:
        shares = list(self.entry.probabilities)
        return {"kind": "categorical", "labels": list(self.labels), "probabilities": shares}

    def codes(self, cells: Any) -> Floats:
        given = np.asarray(cells, object)
        return np.array([self._code(cell) for cell in given.flat], np.float64).reshape(given.shape)

    def cells(self, x: Floats) -> list[Any]:
        labels = dict(zip(self.label_codes.tolist(), self.labels, strict=True))
        return [labels.get(code, code) for code in super().cells(x)]

    def refusal(self, x: float) -> str:
        if self.label_codes.tolist() == list(self.labels):
            return f"which is none of its labels {self._listed()}"
        return f"which is not the position, from 0, of one of its labels {self._listed()}"

    @cached_property
    def _known(self) -> dict[Any, float]:
        """Tables turn "8" into 8 and back. A position passes where no label reads as a number."""
        pairs = list(zip(self.labels, self.label_codes.tolist(), strict=True))
        numbers = [(n, code) for label, code in pairs if math.isfinite(n := _number(label))]
        spelled = [n for n, _ in numbers]
        sure = {n: code for n, code in numbers if spelled.count(n) == 1}
        positions = {} if numbers else {code: code for _, code in pairs}
        return positions | sure | {str(label): code for label, code in pairs} | dict(pairs)

    def _code(self, cell: Any) -> float:
        with suppress(KeyError, TypeError):
            return self._known[cell]
        with suppress(KeyError):
            return self._known[_number(cell)]
        shown = cell.item() if isinstance(cell, np.generic) else cell
        raise ValueError(f"{shown!r:.60} is none of the labels {self._listed()}")

    def _listed(self) -> str:
        more = len(self.labels) - _LABELS_SHOWN
        return ", ".join(map(repr, self.labels[:_LABELS_SHOWN])) + f" and {more} more" * (more > 0)


class CategoryAxis(_Labelled, DiscreteAxis):
    """Its labels sit at Chebyshev's nodes, where polynomials tell any number of them apart."""

    def __init__(self, entry: Categorical) -> None:
        self.entry, self.labels = entry, entry.labels
        order = np.argsort(self.label_codes)
        super().__init__(self.label_codes[order], np.array(entry.probabilities)[order])

    @classmethod
    def points(cls, axes: Sequence[Self], turns: Floats) -> Floats:
        pairs = zip(axes, np.cos(2 * np.pi * turns), strict=True)
        return np.array([a.values[_nearest(a.coordinate(a.values), s)] for a, s in pairs])

    def coordinate(self, x: Floats) -> Floats:
        return np.asarray(-np.cos(np.pi * (self.places(x) + 0.5) / len(self.values)))

    def slope(self, x: Floats) -> Floats:
        return np.zeros(x.shape)


class OneLabelAxis(_Labelled, FixedAxis):
    """A `Categorical` that has no choice."""

    def __init__(self, entry: Categorical) -> None:
        self.labels = entry.labels
        super().__init__(float(self.label_codes[0]))
        self.entry = entry


def categorical_axis(entry: Categorical) -> Axis:
    """Return the axis of a `Categorical`."""
    return CategoryAxis(entry) if len(entry.labels) > 1 else OneLabelAxis(entry)


def count_axis(masses: Masses) -> Axis:
    """Return the axis of a discrete distribution."""
    return CountAxis(masses) if len(masses.values) > 1 else FixedAxis(float(masses.values[0]))


def _nearest(rising: Floats, x: Floats) -> Any:
    after = np.searchsorted(rising, x).clip(1, len(rising) - 1)
    return after - (x - rising[after - 1] < rising[after] - x)


def _differ(x: Floats, values: Floats) -> Any:
    """By more than rounding."""
    return np.abs(x - values) > 8 * np.spacing(np.abs(values))


def _number(cell: Any) -> float:
    with suppress(TypeError, ValueError, OverflowError):
        return float(cell)
    return math.nan
