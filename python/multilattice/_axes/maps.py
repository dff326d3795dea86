"""The map between a variable and its coordinate s, which is in [-1, 1] on the nodes.

A model is smooth in its inputs, whatever their densities. So the maps are a few analytic ones, and
never the distribution's own quantile function, whose kinks would become the model's.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._base.cached import cached_property
from .._base.checks import check_choice, check_real
from .distributions import Distribution
from .quantiles import Floats

# The nodes of an unbounded variable span the normal scores up to this size.
NODE_SCORE = 4.5
# No polynomial follows a function far into a tail that is as long as an exponential one. There
# the nodes go one score further, which leaves 180 times less probability beyond them.
LONG_TAIL_SCORE = 5.5
# Such a tail's last score is this much wider than its average one.
_LONG_TAIL = 1.5
# They go on to an end of the support that is within this much of s.
_NEAR_END = 0.25
# The logarithm of x and the inverse hyperbolic sine must widen the bulk this much, to be worth
# losing the exactness of polynomials.
_DECADES = 1.15
_HEAVY_TAILS = 2.5
# No logarithm is taken of a range with a greater ratio than this.
_MAX_RATIO = 1e100
_FAR = 1e300
_WARPS = {"linear": (np.positive,) * 2, "log": (np.log, np.exp), "asinh": (np.arcsinh, np.sinh)}


@dataclass(frozen=True)
class Map:
    """s is linear in ``warp((x - origin) / scale)``, and is -1 at `low` and 1 at `high`."""

    low: float
    high: float
    warp: str = "linear"
    origin: float = 0.0
    scale: float = 1.0

    def __post_init__(self) -> None:
        check_choice("its map", self.warp, list(_WARPS))
        for field in ("low", "high", "origin", "scale"):
            check_real(f"its map's {field}", getattr(self, field))
        if self.scale == 0 or not self.low < self.high or not 0 < abs(self.span) < math.inf:
            raise ValueError(f"its range ({self.low}, {self.high}) is too narrow or too wide")

    def coordinate(self, x: ArrayLike) -> Floats:
        """Return s, which is huge but finite at the origin of a logarithm and beyond it."""
        with np.errstate(over="ignore"):
            return np.clip((self._warped(x) - self.start) / self.span * 2 - 1, -_FAR, _FAR)

    def slope(self, x: Floats) -> Floats:
        """Return ds/dx."""
        reduced = (x - self.origin) / self.scale
        rate = np.full(reduced.shape, 2 / self.span / self.scale)
        if self.warp == "log":
            return np.asarray(rate / np.where(reduced > 1e-300, reduced, np.inf))
        return np.asarray(rate / np.hypot(1, reduced)) if self.warp == "asinh" else rate

    def point(self, s: ArrayLike) -> Floats:
        """Return the x of s in [-1, 1], never outside the range."""
        warped = self.start + (np.asarray(s) + 1) / 2 * self.span
        x: Floats = self.origin + self.scale * _WARPS[self.warp][1](warped)
        return np.clip(x, self.low, self.high)

    @cached_property
    def start(self) -> float:
        return float(self._warped(self.low))

    @cached_property
    def span(self) -> float:
        return float(self._warped(self.high)) - self.start

    def _warped(self, x: ArrayLike) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            reduced = (np.asarray(x, np.float64) - self.origin) / self.scale
            inside = np.maximum(reduced, 0) if self.warp == "log" else reduced
            return np.asarray(_WARPS[self.warp][0](inside))


def map_for(distribution: Distribution) -> Map:
    """Choose the map that gives the bulk of the probability the most room among the nodes."""
    support = distribution.support
    scores = [-LONG_TAIL_SCORE, -NODE_SCORE, -1, 0, 1, NODE_SCORE, LONG_TAIL_SCORE]
    lowest, low, *bulk, high, highest = np.clip(distribution.quantiles(scores), *support).tolist()
    width = bulk[2] - bulk[0]

    def candidate(
        warp: str, origin: float, scale: float, low: float = low, high: float = high
    ) -> Map:
        units = [min(width, abs(end - origin)) if warp == "log" else width for end in (low, high)]
        ends = np.clip([_rounded(low, units[0]), _rounded(high, units[1])], *support)
        inner = Map(float(ends[0]), float(ends[1]), warp, origin, scale)
        near = np.abs(inner.coordinate(support)) <= 1 + _NEAR_END
        first, last = np.where(near, support, ends).tolist()
        return Map(first, last, warp, origin, scale)

    def room(option: Map) -> float:
        left, median, right = option.coordinate(bulk).tolist()
        # A logarithm that leaves the median off centre spends its nodes on an empty corner.
        logarithm = 1 + abs(median) if option.origin in support else _DECADES
        handicap = {"linear": 1, "log": logarithm, "asinh": _HEAVY_TAILS}[option.warp]
        return float((right - left) / handicap)

    options = [candidate("linear", 0.0, 1.0)]
    for sign, end, inner in ((1.0, support[0], low), (-1.0, support[1], high)):
        origins = [end, 0.0] if sign * end > 0 else [end]
        nearest = (high - low) / _MAX_RATIO
        usable = [origin for origin in origins if nearest < sign * (inner - origin) < math.inf]
        options += [candidate("log", origin, sign) for origin in usable]
    if width > 0 and math.isinf(support[1] - support[0]):
        options.append(candidate("asinh", _rounded(bulk[1], width), _rounded(width, width)))
    best = max(options, key=room)

    def last_node(near: float, far: float) -> float:
        median, inner, outer = best.coordinate([bulk[1], near, far]).tolist()
        is_long = _LONG_TAIL * abs(inner - median) / NODE_SCORE < abs(outer - inner) < _FAR / 2
        return far if is_long else near

    return candidate(
        best.warp, best.origin, best.scale, last_node(low, lowest), last_node(high, highest)
    )


def _rounded(value: float, unit: float) -> float:
    """Keep six digits of `unit`, so that the last bits of SciPy's quantiles move no point."""
    return round(value, 6 - math.floor(math.log10(unit))) if unit > 0 else value
