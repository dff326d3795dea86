"""Recognise asked points that come back with fewer digits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from ..._axes.variables import Variables
from ..._sampling.task import describe_point
from .sequence import PointSequence

FEWEST_DIGITS = 6
MOST_DIGITS = 15
# Points that are closer than this share of each range are twins. Six digits cannot tell them
# apart even on an ordinary range, and which of them gets which value matters no more than the
# rounding does.
TWIN_SHARE = 2e-5
_BLOCK_COORDINATES = 2**20
_EPSILON = float(np.finfo(np.float64).eps)

_Floats = NDArray[np.float64]


def agree(variables: Variables, given: _Floats, asked: _Floats) -> NDArray[np.bool_]:
    """Tell for each row whether `given` is `asked`, rounded to six digits or more."""
    return np.asarray((np.abs(given - asked) <= _tolerances(variables, given)[1]).all(axis=1))


def match(
    sequence: PointSequence, num_asked: int, given: _Floats, rank: Callable[[int, int], int]
) -> NDArray[np.intp]:
    """Return each row's run, or raise ValueError. Of twins, the least `rank(row, run)` wins."""
    runs = np.full(len(given), -1, np.intp)
    if not len(given):
        return runs
    strict, lenient = _tolerances(sequence.variables, given)
    near, asked = _asked_within(
        sequence, num_asked, (given - lenient).min(axis=0), (given + lenient).max(axis=0)
    )
    twin_distance = TWIN_SHARE * np.ptp(sequence.variables.box, axis=1)
    twins: dict[int, list[int]] = {}
    rows = np.arange(len(given))
    for tolerance in (strict, lenient):
        if not len(rows) or not len(near):
            break
        neighbours = Neighbours(asked, given[rows], tolerance[rows])
        nearest, crowded = neighbours.nearest()
        runs[rows[nearest >= 0]] = near[nearest[nearest >= 0]]
        for place in crowded.tolist():
            row, rivals = int(rows[place]), neighbours.all_of(place)
            if len(rivals) > 1 and (np.ptp(asked[rivals], axis=0) > twin_distance).any():
                raise ValueError(
                    f"points[{row}], {describe_point(given[row])}, has too few digits to tell "
                    f"run {near[rivals[0]]} from run {near[rivals[-1]]}; write the points with more"
                )
            if len(rivals):
                runs[row], twins[row] = near[rivals[0]], near[rivals].tolist()
        rows = rows[runs[rows] < 0]
    if len(rows):
        others = f", nor were {len(rows) - 1:,} more of the {len(given):,}" * (len(rows) > 1)
        raise ValueError(
            f"points[{rows[0]}], {describe_point(given[rows[0]])}, was never asked for{others}. "
            f"Points must come back with at least {FEWEST_DIGITS} digits"
        )
    if twins:
        uses = Counter(np.delete(runs, list(twins)).tolist())
        # The rows with the least choice go first.
        for row in sorted(twins, key=lambda row: (len(twins[row]), row)):
            runs[row] = best = min(twins[row], key=lambda run: (uses[run], rank(row, run)))
            uses[best] += 1
    return runs


class Neighbours:
    """Finds the asked points that lie within each given point's tolerance."""

    def __init__(self, asked: _Floats, given: _Floats, tolerance: _Floats) -> None:
        from scipy.spatial import KDTree  # It takes a while to load.

        self._asked, self._given, self._tolerance = asked, given, tolerance
        # In these units every match lies within 1, with room for the rounding of the division.
        self._scale = 2 * np.maximum(tolerance.max(axis=0), _EPSILON * np.abs(asked).max(axis=0))
        self._tree = KDTree(asked / self._scale, balanced_tree=False)

    def nearest(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """Return each given point's place in `asked` or -1, and the rows that may have others."""
        _, found = self._tree.query(
            self._given / self._scale, k=2, p=np.inf, distance_upper_bound=1
        )
        places = np.where(found < len(self._asked), found, -1).astype(np.intp)
        is_close = (np.abs(self._asked[places[:, 0]] - self._given) <= self._tolerance).all(axis=1)
        return np.where(is_close, places[:, 0], -1), np.flatnonzero(places[:, 1] >= 0)

    def all_of(self, row: int) -> NDArray[np.intp]:
        point, tolerance = self._given[row], self._tolerance[row]
        reach = 2 * float((tolerance / self._scale).max())
        found = np.sort(self._tree.query_ball_point(point / self._scale, reach, p=np.inf))
        places = found.astype(np.intp)
        return np.extract((np.abs(self._asked[places] - point) <= tolerance).all(axis=1), places)


def _asked_within(
    sequence: PointSequence, num_asked: int, low: _Floats, high: _Floats
) -> tuple[NDArray[np.intp], _Floats]:
    """Return the runs and the points that lie in a box."""
    step = max(1, _BLOCK_COORDINATES // len(low))
    runs, points = [np.empty(0, np.intp)], [np.empty((0, len(low)))]
    for start in range(0, num_asked, step):
        block = sequence.points(start, min(start + step, num_asked))
        inside = np.flatnonzero(((low <= block) & (block <= high)).all(axis=1))
        runs.append(start + inside)
        points.append(block[inside])
    return np.concatenate(runs), np.concatenate(points)


def _tolerances(variables: Variables, given: _Floats) -> tuple[_Floats, _Floats]:
    """Return how far each coordinate may be off: if its column was rounded alike, and at most."""
    size, spans = np.abs(given), np.ptp(variables.box, axis=1)
    with np.errstate(all="ignore"):
        decade = np.where(size > 0, 10 ** np.floor(np.log10(size)), 0)
        digits = _fewest_places(given / np.where(size > 0, decade, 1), FEWEST_DIGITS - 1)
        # A format like %.6f gives small numbers fewer digits.
        decimals = _fewest_places(given, FEWEST_DIGITS).max(axis=0, initial=0)
        is_single = (given.astype(np.float32) == given).all(axis=0)
    floor = np.maximum(0.5 * 10**-decimals, is_single * 2.0**-24 * size)
    noise = np.maximum(4 * _EPSILON * size, 1e-300)
    strict = np.maximum(0.5 * decade * 10 ** -digits.max(axis=0, initial=0), floor) + noise
    # Cut off instead of rounded, or rounded and then converted, or mapped on another machine
    converted = np.minimum(5e-6 * size, 1e-5 * spans) + 1e-12 * np.maximum(size, spans)
    return strict, np.maximum(np.maximum(decade * 10**-digits, 2 * floor), converted) + noise


def _fewest_places(numbers: _Floats, least: int) -> _Floats:
    """Return the decimal places that each number needs, from `least` on; inf if unrounded."""
    places = np.full(numbers.shape, np.inf)
    for count in range(MOST_DIGITS - 1, least - 1, -1):
        scaled = numbers * 10.0**count
        places[np.abs(scaled - np.rint(scaled)) <= 3 * _EPSILON * np.abs(scaled)] = count
    return places
