"""Find a box that holds marked points far more densely than chance would have it."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats

MOST_CUTS = 6


class Cut(NamedTuple):
    """Keeps the points whose `column` is above `edge` (sign 1), or below it (sign -1)."""

    column: int
    sign: int
    edge: float


class Box(NamedTuple):
    """`evidence` is the logarithm of the odds against chance, less that of the boxes tried."""

    cuts: list[Cut]
    inside: NDArray[np.bool_]
    evidence: float


def dense_boxes(points: Floats, is_marked: NDArray[np.bool_]) -> list[Box]:
    """Return the best box that was found with one cut, with two, and so on, and a full band.

    Only the order of each column's values counts, so the points may follow any distribution.
    """
    search, boxes = _Search(points, is_marked), []
    cuts: list[Cut] = []
    while len(cuts) < MOST_CUTS and (found := search.best_cut(cuts)):
        cuts = [*cuts, found[0]]
        # The earlier cuts were placed among points that this one removes.
        for _ in range(len(cuts) * (len(cuts) > 1)):
            if again := search.best_cut(cuts[1:]):
                cuts, found = [*cuts[1:], again[0]], again
        choices = len(cuts) * math.log(2 * points.shape[1] * is_marked.sum())
        evidence = found[1] - choices + math.lgamma(len(cuts) + 1)
        boxes.append(Box(cuts, search.inside(cuts), evidence))
        if len(boxes) > 2 and evidence < boxes[-3].evidence:
            break
    return boxes + search.longest_band()


class _Search:
    def __init__(self, points: Floats, is_marked: NDArray[np.bool_]) -> None:
        self._points, self._is_marked = points, is_marked
        self._order = np.argsort(points.T, axis=1)
        self._log_factorials = np.append(0, np.log(np.arange(1, len(points) + 1)).cumsum())

    def inside(self, cuts: list[Cut]) -> NDArray[np.bool_]:
        inside = np.ones(len(self._points), bool)
        for column, sign, edge in cuts:
            inside &= sign * self._points[:, column] > sign * edge
        return inside

    def best_cut(self, cuts: list[Cut]) -> tuple[Cut, float] | None:
        """Return the cut to add, and the surprise of the box with it."""
        dim = len(self._order)
        rising = self._order[self.inside(cuts)[self._order]].reshape(dim, -1)
        rows = np.concatenate([rising, rising[:, ::-1]])
        marks = self._is_marked[rows]
        ordered = np.take_along_axis(self._points.T, rising, axis=1)
        is_tie = np.diff(np.concatenate([ordered, ordered[:, ::-1]])) == 0
        # It only pays to cut between a marked point and one that is not, or beside equal values.
        may_pay = (marks[:, :-1] & ~marks[:, 1:]) | is_tie.any(axis=1, keepdims=True)
        lines, places = np.nonzero(may_pay & ~is_tie)
        if not len(lines):
            return None
        surprises = self._surprise(places + 1, marks.cumsum(axis=1)[lines, places])
        best = int(np.argmax(surprises))
        line, place = int(lines[best]), int(places[best])
        cut = self._cut(line % dim, -1 if line < dim else 1, rows[line, place : place + 2])
        return (cut, float(surprises[best])) if surprises[best] > 0 else None

    def longest_band(self) -> list[Box]:
        """Return the most marked points in a row along a column, unless they reach an end of it.

        Among few points, neither of its two cuts would stand out alone.
        """
        marks = self._is_marked[self._order]
        places = np.arange(marks.shape[1])
        lengths = places - np.maximum.accumulate(np.where(marks, -1, places), axis=1)
        column, last = divmod(int(np.argmax(lengths)), len(places))
        length, rows = lengths[column, [last]], self._order[column]
        before = last - int(length[0])
        if not 0 <= before < last < len(places) - 1:
            return []
        if not np.diff(self._points[rows, column])[[before, last]].all():
            return []  # No cut parts equal values.
        cuts = [self._cut(column, sign, rows[n : n + 2]) for sign, n in ((1, before), (-1, last))]
        evidence = float(self._surprise(length, length)[0]) - math.log(marks.size)
        return [Box(cuts, self.inside(cuts), evidence)]

    def _cut(self, column: int, sign: int, neighbours: NDArray[np.intp]) -> Cut:
        return Cut(column, sign, float((self._points[neighbours, column] / 2).sum()))

    def _surprise(self, sizes: NDArray[np.intp], hits: NDArray[np.intp]) -> Floats:
        """Return -log of the chance of so many marks among so many points, if that is an excess."""
        logs, total, marked = self._log_factorials, len(self._points), int(self._is_marked.sum())
        inside = logs[sizes] - logs[hits] - logs[sizes - hits]
        rest, missed = total - sizes, marked - hits
        outside = logs[rest] - logs[missed] - logs[rest - missed]
        anywhere = logs[total] - logs[marked] - logs[total - marked]
        return np.where(hits * total > marked * sizes, anywhere - inside - outside, 0)
