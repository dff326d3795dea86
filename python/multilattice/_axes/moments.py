"""Integrals of Chebyshev polynomials under one variable's distribution."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_memory
from .quantiles import Floats, normal_rule

if TYPE_CHECKING:
    from .kinds import RandomAxis

# A moment below this is the rounding of a zero, as each odd one is of a symmetric distribution.
NEGLIGIBLE = 1e-15
_PANELS_AT_ONCE = 8192
_TAYLOR_TERMS = 18


class Moments(NamedTuple):
    """The core's: the means, the moments among the nodes, and a root of the tails' Gram matrix."""

    means: Floats
    inner: Floats
    outer: Floats

    def means_of(self, k: NDArray[Any]) -> Floats:
        """Return the means of some of the functions."""
        return np.asarray(self.means[k] if len(self.means) else k == 0, np.float64)


ORTHONORMAL = Moments(np.empty(0), np.empty(0), np.empty(0))


def uniform_moments(count: int) -> Floats:
    """Return the means of T_0 .. T_(count - 1) on an interval."""
    moments = np.zeros(count)
    moments[::2] = 1 / (1 - np.arange(0.0, count, 2) ** 2)
    return moments


def random_moments(axis: RandomAxis, count: int) -> Floats:
    """Return the integrals of T_0 .. T_(count - 1) over the range of the nodes."""

    def coordinates(scores: Floats) -> Floats:
        return np.clip(axis.map.coordinate(axis.at_scores(scores)), -1, 1)

    require_memory(500 * count, f"the moments of {count:,} polynomials")
    # The table's panels resolve the distribution. More edges give each wave a panel of its own.
    edges = np.unique(np.clip(axis.distribution.quantiles.edges, *axis.end_scores))
    fine = np.interp(np.arange(0, len(edges) - 1, 1 / 32), np.arange(len(edges)), edges)
    fine = np.append(fine, edges[-1])
    waves = np.cos(np.linspace(0, np.pi, count // 2))
    edges = np.union1d(edges, np.interp(waves, np.maximum.accumulate(coordinates(fine)), fine))
    angles, weights = [], []
    for first in range(0, len(edges) - 1, _PANELS_AT_ONCE):
        scores, probabilities = normal_rule(edges[first : first + _PANELS_AT_ONCE + 1])
        angles.append(np.arccos(coordinates(scores.ravel())))
        weights.append(probabilities.ravel())
    moments = cosine_sums(np.concatenate(angles), np.concatenate(weights), count)
    moments[np.abs(moments) < NEGLIGIBLE] = 0
    return moments


def cosine_sums(angles: Floats, weights: Floats, count: int) -> Floats:
    """Return sum(weights * cos(k * angles)) for k < count, by FFTs of a Taylor series on a grid."""
    step = np.pi / (2 * count)
    cells = np.rint(angles / step).astype(np.intp)
    offsets = angles - cells * step
    sums = np.zeros(count)
    factors = np.ones(count, np.complex128)
    for power in range(1, _TAYLOR_TERMS + 1):
        sums += (factors * np.fft.rfft(np.bincount(cells, weights), 4 * count)[:count]).real
        factors *= -1j * np.arange(count) / power
        weights = weights * offsets
    return sums
