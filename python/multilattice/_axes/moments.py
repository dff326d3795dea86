"""Integrals under one variable's distribution: among the nodes, and in the tails beyond them."""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from .._base.checks import require_memory
from .kinds import IntervalAxis, RandomAxis
from .quantiles import MAX_SCORE, Floats, normal_rule

SIGNS = (-1, 1)
# A moment below this is the rounding of a zero, as each odd one is of a symmetric distribution.
NEGLIGIBLE = 1e-15
# Distances from the nodes are capped, in units of s, so that their powers stay finite.
_MAX_DISTANCE = 100.0
_PANELS_AT_ONCE = 8192
_TAYLOR_TERMS = 18


def inner_moments(axis: IntervalAxis, count: int) -> Floats:
    """Return the integrals of T_0 .. T_(count - 1) over the range of the nodes."""
    if isinstance(axis, RandomAxis):
        return _random_moments(axis, max(64, 1 << (count - 1).bit_length()))[:count]
    moments = np.zeros(count)
    moments[::2] = 1 / (1 - np.arange(0.0, count, 2) ** 2)
    return moments


def distances(axis: RandomAxis, side: int, scores: Floats) -> Floats:
    """Return how far beyond the nodes the quantiles at these scores lie, in units of s."""
    beyond = SIGNS[side] * axis.map.coordinate(axis.at_scores(scores)) - 1
    return np.clip(beyond, 0, _MAX_DISTANCE)


def tail_rule(axis: RandomAxis, side: int, reach: float) -> tuple[Floats, Floats]:
    """Return distances, which stop growing at the score `reach`, and their probabilities."""
    start, stop = sorted((axis.end_scores[side], SIGNS[side] * MAX_SCORE))
    edges = np.append(axis.distribution.quantiles.edges, reach)
    scores, weights = normal_rule(np.unique(np.clip(edges, start, stop)))
    farthest = distances(axis, side, np.array(reach))
    return np.minimum(distances(axis, side, scores.ravel()), farthest), weights.ravel()


@lru_cache(maxsize=256)
def _random_moments(axis: RandomAxis, count: int) -> Floats:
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
    moments = _cosine_sums(np.concatenate(angles), np.concatenate(weights), count)
    moments[np.abs(moments) < NEGLIGIBLE] = 0
    return moments


def _cosine_sums(angles: Floats, weights: Floats, count: int) -> Floats:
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
