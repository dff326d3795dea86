"""A distribution as a table of its quantile function, which is all that the statistics need.

The quantile is taken as a function of the normal score z. That function is smooth even where the
density is singular at an end, and it reaches far into the tails.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import ArrayLike, NDArray

from .._base.checks import real_array

Floats: TypeAlias = NDArray[np.float64]

MAX_SCORE = 10.0
_ORDER = 16
_FIRST_WIDTH = 0.5
_MAX_PANELS = 8192
_MAX_HALVINGS = 44
# A panel's error, in units of the spread, times its probability.
_TOLERANCE = 1e-14
# A logarithm needs the distance from an end, or from zero, to this relative accuracy. A few
# halvings reach it unless SciPy cannot.
_RELATIVE_TOLERANCE = 1e-12
_RELATIVE_HALVINGS = 4
# Tables of one distribution differ by less than this much of its spread, whoever computed them.
_SAME = 1e-10
_NODES, _WEIGHTS = legendre.leggauss(_ORDER)
_TO_SERIES = np.linalg.inv(legendre.legvander(_NODES, _ORDER - 1)).T
_AT_ENDS = legendre.legvander(np.array([-1.0, 1.0]), _ORDER - 1).T


def normal_rule(edges: Floats) -> tuple[Floats, Floats]:
    """Return Gauss nodes between neighbouring scores, and their normal probabilities."""
    return _panel_rule(edges[:-1], edges[1:])


def _panel_rule(starts: Floats, stops: Floats) -> tuple[Floats, Floats]:
    half = (stops - starts)[:, np.newaxis] / 2
    scores = starts[:, np.newaxis] + half * (1 + _NODES)
    return scores, half * _WEIGHTS * np.exp(-(scores**2) / 2) / math.sqrt(2 * math.pi)


@dataclass(frozen=True, eq=False)
class Quantiles:
    """A Legendre series, a row of `series`, between each two neighbouring `edges`."""

    edges: Floats
    series: Floats

    @classmethod
    def of(cls, quantile: Callable[[Floats], Floats], support: tuple[float, float]) -> Quantiles:
        """Tabulate a function of the score, halving the panels around its kinks and jumps."""
        spread = float(np.ptp(quantile(np.array([-2.0, 2.0]))))
        starts = np.arange(-MAX_SCORE, MAX_SCORE, _FIRST_WIDTH)
        ends = [*support] if support[0] < 0 < support[1] else [*support, 0.0]
        kept_starts: list[Floats] = []
        kept_series: list[Floats] = []
        for halvings in range(_MAX_HALVINGS + 1):
            width = _FIRST_WIDTH / 2**halvings
            scores, weights = _panel_rule(starts, starts + width)
            values = quantile(np.column_stack([scores, starts, starts + width]))
            series = (values[:, :-2] - values[:, :1]) @ _TO_SERIES
            series[:, 0] += values[:, 0]
            # The ends show a kink that lies outside the outermost nodes.
            errors = np.abs(np.hstack([series[:, -2:], series @ _AT_ENDS - values[:, -2:]]))
            error = errors.max(axis=1) - 32 * np.spacing(np.abs(values).max(axis=1))
            # Halving never smooths the noise of a root finder, so a crowd of panels asks for less.
            allowed = np.full(len(starts), _TOLERANCE * spread * max(1, len(starts) / 40) ** 3)
            if halvings < _RELATIVE_HALVINGS:
                nearest = np.min([np.abs(values - end).min(axis=1) for end in ends], axis=0)
                allowed = np.minimum(allowed, _RELATIVE_TOLERANCE * nearest)
            rough = error * weights.sum(axis=1) > allowed
            panels = sum(map(len, kept_starts)) + len(starts) + rough.sum()
            if halvings == _MAX_HALVINGS or panels > _MAX_PANELS:
                rough[:] = False
            kept_starts.append(starts[~rough])
            kept_series.append(series[~rough])
            starts = np.concatenate([starts[rough], starts[rough] + width / 2])
            if not len(starts):
                break
        starts = np.concatenate(kept_starts)
        order = np.argsort(starts)
        return cls(np.append(starts[order], MAX_SCORE), np.concatenate(kept_series)[order])

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Quantiles:
        """Undo `describe`."""
        edges = real_array("edges", description["edges"])
        series = real_array("series", description["series"])
        spans = edges.ndim == 1 and edges[[0, -1]].tolist() == [-MAX_SCORE, MAX_SCORE]
        if not spans or (np.diff(edges) <= 0).any() or series.shape != (len(edges) - 1, _ORDER):
            raise ValueError("its table of quantiles is damaged")
        return cls(edges, series)

    def describe(self) -> dict[str, Any]:
        """Return the table as JSON types."""
        return {"edges": self.edges.tolist(), "series": self.series.tolist()}

    def matches(self, other: Quantiles) -> bool:
        """Whether the quantiles differ, on average, only by rounding and a root finder's noise."""
        scores, weights = normal_rule(np.union1d(self.edges, other.edges))
        values = self(scores)
        allowed = _SAME * np.abs(values - self(0.0)) + 16 * np.spacing(np.abs(values))
        return bool(np.sum(weights * (np.abs(values - other(scores)) - allowed)) <= 0)

    def __call__(self, scores: ArrayLike) -> Floats:
        """Return the quantiles at normal scores."""
        z = np.clip(scores, -MAX_SCORE, MAX_SCORE)
        panel = np.searchsorted(self.edges[1:-1], z, side="right")
        start, stop = self.edges[panel], self.edges[panel + 1]
        local = 2 * (z - start) / (stop - start) - 1
        return np.asarray(legendre.legval(local, np.moveaxis(self.series[panel], -1, 0), False))

    def scores(self, x: ArrayLike) -> Floats:
        """Return the normal scores of values, by bisection."""
        z = np.zeros(np.shape(x))
        for halvings in range(1, 54):
            z += np.where(self(z) < np.asarray(x), MAX_SCORE, -MAX_SCORE) / 2**halvings
        return z
