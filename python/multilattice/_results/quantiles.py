"""The distribution of an expansion's values, from shifted lattice rules on it.

A rare event gets a second rule, whose normal scores are moved and stretched towards it (the
cross-entropy method). Both count as one mixture, so what it misses of the event still counts.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._axes.rules import SIZES, rule_nodes
from .._base.checks import as_columns
from .expansion import Expansion
from .sampled import QUANTILE_COST, SHIFTS

# For one rule: multiply-adds, numbers in memory, and the largest lattice
_WORK, _MOST_NUMBERS, _LARGEST = 3e9, 2**23, 8191
# A tail below this probability is rare, and so many in one call get a rule of their own, unless
# there are more outputs than that.
_RARE, _MOST_RARE = 0.02, 16
# That rule moves in at most so many rounds, each towards this share of its points.
_ROUNDS, _ELITE = 8, 0.1
# It serves the next tail too, if it gives that to this relative standard error.
_REUSED = 0.01
# Values that should be equal differ by up to this share of the spread, as a kernel's do.
_TIE = 1e-7


def sample_values(expansion: Expansion, count: int) -> NDArray[Any]:
    """Return the (count, *outputs) values at equally likely points."""
    size = max([SIZES[0], *(size for size in SIZES if size <= count)])
    dim, shifts = len(expansion.variables.free), range(-(-count // size))
    u = np.concatenate([rule_nodes(size, dim, shift, 0, size) for shift in shifts])
    return expansion.evaluate(expansion.variables.draw(u[:count]))


class Levels(NamedTuple):
    """One output's values, or their negatives, at the points `u` of SHIFTS rules in turn."""

    values: Floats
    weights: Floats
    u: Floats

    def above(self, level: float) -> float:
        """Return the probability of a greater value."""
        return float(self.weights @ (self.values > level))

    def exceeded_by(self, probability: float) -> float:
        """Undo `above`."""
        order = np.argsort(-self.values)
        place = np.searchsorted(np.cumsum(self.weights[order]), probability, "right")
        return float(self.values[order[min(int(place), len(order) - 1)]])

    def past_ties(self, level: float) -> float:
        """Return a step that passes the values which equal `level` but for rounding, if any do.

        A gap around them tells them from a continuum.
        """
        tie = _TIE * float(np.ptp(self.values / 2)) + 1e-14 * abs(level)
        with np.errstate(over="ignore"):
            distances = np.abs(self.values - level)
        near = distances[distances <= 100 * tie]
        return 10 * tie if len(near) and near.max() <= tie else 0.0

    def blurred(self, level: float, deviation: float) -> float:
        """Return `above` for values with normal errors."""
        from scipy.special import ndtr

        with np.errstate(over="ignore"):
            return float(self.weights @ ndtr((self.values - level) / deviation))

    def doubt(self, level: float) -> float:
        """Return the standard error of `above`."""
        parts = (self.weights * (self.values > level)).reshape(-1, SHIFTS).sum(axis=0)
        return float(parts.std(ddof=1) * SHIFTS**0.5)


class Outcomes:
    """The values at fair points. Row i belongs to the shift i modulo SHIFTS."""

    def __init__(self, expansion: Expansion) -> None:
        self._expansion, dim = expansion, len(expansion.variables.free)
        by_work = _WORK / (expansion.cost + QUANTILE_COST * dim)
        most = min(by_work, _MOST_NUMBERS / max(math.prod(expansion.outputs), dim)) / SHIFTS
        self._size = max([SIZES[0], *(size for size in SIZES if size <= min(most, _LARGEST))])
        self._u = self._rule(self._size, 0)
        self._values = self._at(self._u)
        self._rare_left = _MOST_RARE * (self._values.shape[1] <= _MOST_RARE)
        self._last: dict[float, tuple[int, Levels]] = {}  # By sign, with its output

    def fair(self, output: int, sign: float) -> Levels:
        count = len(self._u)
        return Levels(sign * self._values[:, output], np.full(count, 1 / count), self._u)

    def near(self, output: int, sign: float, level: float, probability: float = 0.0) -> Levels:
        """Return levels that resolve the tail above `level`, or that with this probability."""
        from scipy.special import ndtr, ndtri

        fair = self.fair(output, sign)
        if max(fair.above(level), probability) >= _RARE:
            return fair
        owner, last = self._last.get(sign, (None, fair))
        if owner == output:
            goal = last.exceeded_by(probability) if probability else level
            if last.doubt(goal) < _REUSED * last.above(goal):
                return last
        if not self._rare_left:
            return fair
        self._rare_left -= 1
        tried, centre, spread = fair, np.zeros(self._u.shape[1]), np.ones(self._u.shape[1])

        def moved(size: int, first_shift: int) -> tuple[Floats, Floats, Floats]:
            u = ndtr(centre + spread * ndtri(self._rule(size, first_shift)))
            u = u.clip(2.0**-53, 1 - 2.0**-53)
            return sign * self._at(u)[:, output], ratios(u), u

        def ratios(u: Floats) -> Floats:
            """Return the moved density over the fair one."""
            scores = ndtri(u)
            logs = (scores**2 - ((scores - centre) / spread) ** 2) / 2 - np.log(spread)
            return np.asarray(np.exp(logs.sum(axis=1).clip(-700, 700)))

        for _ in range(_ROUNDS):
            goal = tried.exceeded_by(probability) if probability else level
            elite = np.quantile(tried.values, 1 - (_RARE if tried is fair else _ELITE))
            chosen = tried.values >= (elite if tried is fair else min(goal, elite))
            scores, weights = ndtri(tried.u[chosen]), tried.weights[chosen]
            centre = np.average(scores, 0, weights)
            # Narrower scores would give weights of unbounded variance.
            spread = np.sqrt(np.maximum(np.average((scores - centre) ** 2, 0, weights), 1))
            if goal <= elite:
                break
            values, densities, u = moved(min(self._size, SIZES[1]), 2 * SHIFTS)
            tried = Levels(values, 1 / densities / len(u), u)
        values, densities, u = moved(self._size, SHIFTS)
        weights = 1 / (1 + np.append(ratios(fair.u), densities)) / len(u)
        both = Levels(np.append(fair.values, values), weights, np.vstack([fair.u, u]))
        self._last[sign] = output, both
        return both

    def _rule(self, size: int, first_shift: int) -> Floats:
        dim, shifts = len(self._expansion.variables.free), range(first_shift, first_shift + SHIFTS)
        rules = [rule_nodes(size, dim, shift, 0, size) for shift in shifts]
        return np.stack(rules, axis=1).reshape(-1, dim)

    def _at(self, u: Floats) -> Floats:
        return as_columns(self._expansion.evaluate(self._expansion.variables.draw(u)))
