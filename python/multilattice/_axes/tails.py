"""The probability beyond a variable's nodes. The core's tails.hpp tells how a function goes on."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.cached import cached_property
from .._base.checks import check_int, check_real
from .quantiles import MAX_SCORE, Floats, normal_rule

if TYPE_CHECKING:
    from .kinds import RandomAxis

# Distances from the nodes are capped, in units of s, so that their powers stay finite.
_MAX_DISTANCE = 100.0
_SCORE_STEP = 0.25


class Tail(NamedTuple):
    """A polynomial of degree `powers`, from 2^-halvings of the range, out to the score `reach`."""

    halvings: int
    powers: int
    reach: float


def checked_tail(row: Sequence[float]) -> Tail:
    """Return the tail that a file has stored."""
    halvings, powers, reach = row
    return Tail(
        check_int("a tail's window", halvings, 0, _core.MAX_HALVINGS),
        check_int("a tail's degree", powers, 0, _core.MAX_POWERS),
        check_real("a tail's reach", reach, at_least=-MAX_SCORE, below=MAX_SCORE + 1),
    )


class OpenEnd:
    """The low (0) or high (1) `side` of the nodes. It keeps what all fits to the variable share."""

    def __init__(self, axis: RandomAxis, side: int) -> None:
        self.side = side
        self._sign = 1.0 if side else -1.0
        self._axis = axis
        self._roots: dict[float, Floats] = {}

    def choose(self, lines: NDArray[Any], noise: Floats) -> tuple[Tail, Floats]:
        """Return the best continuation, and the estimated L2 error that it leaves in each output.

        `lines` is (degrees, outputs, points): the series along the axis, through points drawn from
        the other variables. `noise` is the uncertainty of each of their coefficients.
        """
        scores, distances, probabilities = self._steps
        halvings, powers, last, errors = _core.choose_tail(
            lines, noise, self._sign, distances, probabilities
        )
        return Tail(halvings, powers, float(scores[last])), errors

    def continuation(self, tail: Tail, degree: int) -> _core.Continuation:
        """Return how T_0 .. T_degree go on, for evaluation."""
        return _core.Continuation(float(self._distances(tail.reach)), self._weights(tail, degree))

    def values(self, tail: Tail, degree: int, distance: float) -> Floats:
        """Return T_0 .. T_degree at this distance beyond the nodes."""
        powers = min(distance, float(self._distances(tail.reach))) ** np.arange(1, tail.powers + 1)
        return np.asarray(
            self._sign ** np.arange(degree + 1) + self._weights(tail, degree) @ powers
        )

    def moments(self, tail: Tail, degree: int) -> tuple[Floats, Floats]:
        """Return the integrals of T_0 .. T_degree over the tail, and a root of their products'."""
        if tail.reach not in self._roots:
            self._roots[tail.reach] = self._root_of_powers(tail.reach)
        powers = self._roots[tail.reach][: tail.powers + 1, : tail.powers + 1]
        at_end = self._sign ** np.arange(degree + 1)
        root = np.column_stack([at_end, self._weights(tail, degree)]) @ powers.T
        return root @ root[0], root  # An integral is that of the product with T_0.

    def _weights(self, tail: Tail, degree: int) -> Floats:
        weights = _core.continuation_weights(tail.halvings, tail.powers, self._sign, degree)
        return weights.reshape(degree + 1, tail.powers)

    @cached_property
    def _steps(self) -> tuple[Floats, Floats, Floats]:
        """The scores at which continuations are judged, their distances and probabilities."""
        start = self._sign * self._axis.end_scores[self.side]
        edges = np.append(np.arange(start, MAX_SCORE, _SCORE_STEP), MAX_SCORE + 1)
        scores = self._sign * np.minimum(edges[:-1] + _SCORE_STEP / 2, MAX_SCORE)
        return scores, self._distances(scores), normal_rule(edges)[1].sum(axis=1)

    def _root_of_powers(self, reach: float) -> Floats:
        """Return a triangular root of the Gram matrix of the powers of the distance.

        The distance stops growing at the score `reach`. A leading block serves for fewer powers.
        """
        start, stop = sorted((self._axis.end_scores[self.side], self._sign * MAX_SCORE))
        edges = np.append(self._axis.distribution.quantiles.edges, reach)
        scores, probabilities = normal_rule(np.unique(np.clip(edges, start, stop)))
        distances = self._distances(np.append(scores, reach))
        beyond = np.minimum(distances[:-1], distances[-1])
        powers = np.vander(beyond, _core.MAX_POWERS + 1, increasing=True)
        return np.asarray(np.linalg.qr(np.sqrt(probabilities).reshape(-1, 1) * powers, mode="r"))

    def _distances(self, scores: ArrayLike) -> Floats:
        """Return how far beyond the nodes the quantiles at these scores lie, in units of s."""
        s = self._axis.map.coordinate(self._axis.at_scores(scores))
        return np.clip(self._sign * s - 1, 0, _MAX_DISTANCE)
