"""How an approximation goes on beyond the nodes of an unbounded variable.

Held constant there, even a linear function of a normal variable would have an error of 1e-3. But
high degrees multiply the error of their coefficients without bound. So each end gets the
polynomial of some low degree that fits best on a window at that end, out to where its next terms
would matter, and a constant from there on. The window and the degree are those with the least
estimated error. The continuation is linear in the coefficients, so it is a change of the basis.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._axes.kinds import RandomAxis
from .._axes.moments import SIGNS, distances
from .._axes.quantiles import MAX_SCORE, Floats, normal_rule

MAX_HALVINGS = 4
MAX_POWERS = 28
# Higher degrees are held at their values at the ends.
MAX_CONTINUED = 509
# The polynomial is followed while its uncertainty is within this share of the function's range.
_TRUST = 0.1
# Terms that cancel may be this much larger than their sum, or the variance would lose its digits.
_MAX_CANCELLATION = 1e3
_SCORE_STEP = 0.25
_SAFETY = 1.5


class Tail(NamedTuple):
    """A polynomial of degree `powers`, from 2^-halvings of the range, out to the score `reach`."""

    halvings: int
    powers: int
    reach: float


def continuation_weights(tail: Tail, side: int, degree: int) -> Floats:
    """Return, for T_0 .. T_degree, the coefficients of the powers 1, 2, ... of the distance."""
    continued = min(degree, MAX_CONTINUED) + 1
    on_window = _window(tail.halvings, continued)[1 : tail.powers + 1, :continued]
    # The Taylor series of T_m at 1, in the distance over the window's half width.
    m, j = np.ogrid[1 : tail.powers + 1, : tail.powers]
    taylor = np.cumprod((m**2 - j**2) / ((2 * j + 1) * (j + 1)) * 2**tail.halvings, axis=1)
    weights = np.zeros((degree + 1, tail.powers))
    weights[:continued] = on_window.T @ taylor
    weights[1::2] *= SIGNS[side]
    return weights


def choose_tail(
    axis: RandomAxis, side: int, lines: NDArray[Any], noise: Floats
) -> tuple[Tail, Floats]:
    """Return the best continuation, and an estimate of the L2 error that it leaves in each output.

    `lines` is (degrees, outputs, points): the series along the axis, through points drawn from the
    other variables. `noise` is the uncertainty of each of their coefficients.
    """
    size = np.abs(lines).max(axis=(0, 2))
    unit = np.where(size > 0, size, 1)
    lines = lines / unit[:, np.newaxis]
    lines[1::2] *= SIGNS[side]
    edges = np.append(np.arange(SIGNS[side] * axis.end_scores[side], MAX_SCORE, _SCORE_STEP), 11)
    scores = SIGNS[side] * np.minimum(edges[:-1] + _SCORE_STEP / 2, MAX_SCORE)
    judge = _Judge(lines, np.minimum(noise, unit) / unit, distances(axis, side, scores))
    probabilities = normal_rule(edges)[1].sum(axis=1)
    best: tuple[float, Tail, Floats] | None = None
    for halvings in range(MAX_HALVINGS + 1):
        pointwise, trusted = judge.errors(halvings)
        errors = _SAFETY * np.sqrt(pointwise**2 @ probabilities)
        costs = np.linalg.norm(errors / judge.scale, axis=1)
        costs[1:][(trusted == 0)[1:] | ~judge.is_stable(halvings, probabilities)[1:]] = math.inf
        powers = int(np.argmin(costs))
        if best is None or costs[powers] < best[0]:
            reach = float(scores[max(trusted[powers] - 1, 0)])
            best = costs[powers], Tail(halvings, powers, reach), errors[powers] * size
    assert best is not None
    return best[1:]


class _Judge:
    """Estimates errors at some distances above 1, for every degree of the polynomial at once."""

    def __init__(self, lines: NDArray[Any], noise: Floats, beyond: Floats) -> None:
        powers = np.mean(np.abs(lines) ** 2, axis=2)
        self._spread = np.sqrt(powers[1:].sum(axis=0))
        # A constant output must not have its rounding noise decide for the others.
        self.scale = np.hypot(self._spread, lines[0].std(axis=1)) + 1e-6
        self._held = powers[MAX_CONTINUED + 1 :].sum(axis=0)
        # Two more degrees stand for those that the fit could not tell from zero.
        self._lines = np.pad(lines[: MAX_CONTINUED + 1], ((0, 2), (0, 0), (0, 0)))
        self._sizes = np.sqrt(powers[: MAX_CONTINUED + 1])
        self._noise = noise + np.finfo(float).eps
        self._beyond = beyond
        self._rows = min(len(self._lines), MAX_POWERS + 3)

    def errors(self, halvings: int) -> tuple[Floats, NDArray[np.intp]]:
        """Return (degrees, outputs, distances) errors, and how many distances each degree goes."""
        count, rows = len(self._lines), self._rows
        window = _window(halvings, count)[:count, :count]
        series = np.tensordot(window, self._lines, 1)
        powers = np.mean(np.abs(series) ** 2, axis=2)
        growth = self._growth(halvings)[:, np.newaxis]
        noise = np.outer((window[:rows] ** 2).sum(axis=1), self._noise**2)
        terms = powers[:rows, :, np.newaxis] * growth**2
        # What the polynomial does not explain on the window goes on at the same size.
        unexplained = np.cumsum(powers[::-1], axis=0)[::-1][1 : rows - 1] + self._held
        doubt = np.cumsum(noise[:, :, np.newaxis] * growth**2, axis=0)[2:] + terms[1:-1] + terms[2:]
        doubt = np.sqrt(doubt + 2 * unexplained[:, :, np.newaxis])

        change = _partial_sum_sizes(series[: rows - 2], growth[:-2, 0])
        sure = (doubt <= _TRUST * (self.scale[:, np.newaxis] + change)).all(axis=1)
        followed = np.logical_and.accumulate(sure, axis=1)
        trusted = followed.sum(axis=1)
        last = np.maximum(trusted - 1, 0)[:, np.newaxis, np.newaxis]
        held = np.take_along_axis(change, last, axis=2)
        lost = np.minimum(doubt + np.abs(change - held), 2 * (self._spread[:, np.newaxis] + held))
        return np.where(followed[:, np.newaxis], doubt, lost), trusted

    def is_stable(self, halvings: int, probabilities: Floats) -> NDArray[np.bool_]:
        """Whether each degree keeps the continued terms from being far larger than their sum."""
        window = _window(halvings, len(self._lines))[: self._rows - 2, : len(self._sizes)]
        norms = np.sqrt(self._growth(halvings)[:-2] ** 2 @ probabilities)
        sums = np.cumsum(np.abs(window) @ self._sizes * norms[:, np.newaxis], axis=0)
        return np.asarray((sums <= _MAX_CANCELLATION * self.scale).all(axis=1))

    def _growth(self, halvings: int) -> Floats:
        """Return T_m - 1 in the window's coordinate, capped where all hope is lost."""
        angles = np.outer(np.arange(self._rows), np.arccosh(1 + self._beyond * 2**halvings))
        return np.asarray(np.cosh(np.minimum(angles, 200)) - 1)


def _partial_sum_sizes(series: NDArray[Any], growth: Floats) -> Floats:
    """Return the root mean square over the points of the partial sums of series times growth."""
    by_output = series.transpose(1, 0, 2)
    gram = (by_output @ by_output.conj().transpose(0, 2, 1)).real / series.shape[2]
    squares = np.cumsum(growth * ((np.tril(gram) + np.tril(gram, -1)) @ growth), axis=1)
    return np.asarray(np.sqrt(np.maximum(squares, 0)).transpose(1, 0, 2))


def _window(halvings: int, count: int) -> Floats:
    """Column k, for k < count at least, is T_k as a Chebyshev series on the top of the range."""
    return _window_of_size(halvings, max(32, 1 << (count - 1).bit_length()))


@lru_cache(maxsize=32)
def _window_of_size(halvings: int, size: int) -> Floats:
    half_width = 0.5**halvings
    rows = np.zeros((size, size + 1))
    rows[0, 0] = 1
    rows[1, :2] = 1 - half_width, half_width
    for k in range(2, size):
        last = rows[k - 1]
        rows[k] = 2 * (1 - half_width) * last - rows[k - 2]
        rows[k, 1:] += half_width * last[:-1]
        rows[k, :-1] += half_width * last[1:]
        rows[k, 1] += half_width * last[0]
    return rows[:, :size].T
