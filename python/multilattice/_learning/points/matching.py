"""Recognise asked points that come back with fewer digits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._sampling.task import describe_point
from .sequence import PointSequence

FEWEST_DIGITS = 6
MOST_DIGITS = 15
# Points that are closer than this share of each range are alike. Six digits cannot tell them
# apart even on an ordinary range, and which of them gets which value matters no more than the
# rounding does.
ALIKE_SHARE = 2e-5
# Of points that match none, so many are tried as roundings, by at most this share of each range.
MOST_ROUNDED, ROUNDED_SHARE = 16, 0.01
_EPSILON = float(np.finfo(np.float64).eps)


class Unmatched(ValueError):
    """These rows are near no asked point."""

    def __init__(self, rows: NDArray[np.intp]) -> None:
        self.rows = rows


class Ambiguous(ValueError):
    """A row is near two points that are far from each other."""

    def __init__(self, row: int, first: int, last: int) -> None:
        self.row, self.places = row, (first, last)


def match(
    asked: Floats,
    given: Floats,
    tolerances: Sequence[Floats],
    spans: Floats,
    rank: Callable[[int, int], int] = lambda row, place: 0,
) -> NDArray[np.intp]:
    """Return the place of each given point among the asked ones.

    Each array of `tolerances` is tried on the rows that those before it leave. Points that are
    alike beside their `spans` share out their rows, by the least `rank(row, place)`.
    """
    places, rows = np.full(len(given), -1, np.intp), np.arange(len(given))
    alike: dict[int, list[int]] = {}
    for tolerance in tolerances:
        if not len(rows) or not len(asked):
            break
        places[rows], crowds = _nearest(asked, given[rows], tolerance[rows])
        for at, rivals in crowds:
            row = int(rows[at])
            if (np.ptp(asked[rivals], axis=0) > ALIKE_SHARE * spans).any():
                raise Ambiguous(row, rivals[0], rivals[-1])
            places[row], alike[row] = rivals[0], rivals
        rows = rows[places[rows] < 0]
    if len(rows):
        raise Unmatched(rows)
    uses = Counter(np.delete(places, list(alike)).tolist() if alike else ())
    # The rows with the least choice go first.
    for row in sorted(alike, key=lambda row: (len(alike[row]), row)):
        places[row] = best = min(alike[row], key=lambda place: (uses[place], rank(row, place)))
        uses[best] += 1
    return places


def _nearest(
    asked: Floats, given: Floats, tolerance: Floats
) -> tuple[NDArray[np.intp], list[tuple[int, list[int]]]]:
    """Return each row's nearest point within its tolerance or -1, and all where it has a choice."""
    from scipy.spatial import KDTree  # It takes a while to load.

    # In these units every match lies within 1, with room for the rounding of the division.
    scale = 2 * np.maximum(tolerance.max(axis=0), _EPSILON * np.abs(asked).max(axis=0)) + 1e-300
    tree = KDTree(asked / scale, balanced_tree=False)
    with np.errstate(over="ignore"):
        scaled = np.clip(given / scale, -1e150, 1e150)
    _, found = tree.query(scaled, k=2, p=np.inf, distance_upper_bound=1)
    places = np.where(found < len(asked), found, -1).astype(np.intp)
    is_close = (np.abs(asked[places[:, 0]] - given) <= tolerance).all(axis=1)
    crowds = []
    for row in np.flatnonzero(places[:, 1] >= 0).tolist():
        reach = 2 * float((tolerance[row] / scale).max())
        near = np.sort(tree.query_ball_point(scaled[row], reach, p=np.inf)).astype(np.intp)
        if rivals := near[
            (np.abs(asked[near] - given[row]) <= tolerance[row]).all(axis=1)
        ].tolist():
            crowds.append((row, rivals))
    return np.where(is_close, places[:, 0], -1), crowds


class AskedPoints:
    """A sequence's points, sorted along one variable, so that a few are found in a short time."""

    def __init__(self, sequence: PointSequence) -> None:
        self._sequence = sequence
        self._points: Floats = np.empty((0, sequence.variables.dim))
        box = sequence.variables.box
        self._spans = np.ptp(box, axis=1)
        # Rounding blurs this variable least.
        self._column = int(np.argmax(self._spans / np.maximum(np.abs(box).max(axis=1), 1e-300)))

    def match(
        self, given: Floats, num_asked: int, rank: Callable[[int, int], int]
    ) -> NDArray[np.intp]:
        """Return each row's run, or raise ValueError. `rank` is as for `match`."""
        strict, lenient = _tolerances(self._spans, given)
        runs = self._between(*((given + sign * lenient)[:, self._column] for sign in (-1, 1)))
        runs = runs[runs < num_asked]
        try:
            return runs[
                match(
                    self._points[runs],
                    given,
                    (strict, lenient),
                    self._spans,
                    lambda row, place: rank(row, runs[place]),
                )
            ]
        except Ambiguous as error:
            first, last = runs[list(error.places)]
            raise ValueError(
                f"points[{error.row}], {describe_point(given[error.row])}, has too few digits to "
                f"tell run {first} from run {last}; write the points with more"
            ) from None
        except Unmatched as error:
            row, more = error.rows[0], len(error.rows) - 1
            others = f", nor were {more:,} more of the {len(given):,}" * (more > 0)
            advice = "A study takes values only at the points that its own ask has handed out"
            if (run := self._run_if_rounded(given[error.rows], num_asked)) is not None:
                advice = f"If it is run {run}, rounded, write at least {FEWEST_DIGITS} digits"
            raise ValueError(
                f"points[{row}], {describe_point(given[row])}, was never asked for{others}. "
                + advice
            ) from None

    def _run_if_rounded(self, given: Floats, num_asked: int) -> int | None:
        """Return the first row's run, if the rows look like asked points with too few digits."""
        given, asked = given[:MOST_ROUNDED], self._points[:num_asked]
        with np.errstate(all="ignore"):
            decade = np.where(given != 0, 10 ** np.floor(np.log10(np.abs(given))), 1)
            digits = _fewest_places(given / decade, 0)
        # One round point, such as the centre, is near some run by chance.
        if not len(asked) or (len(given) == 1 and digits.max() < 2):
            return None
        tolerance = np.minimum(0.51 * decade * 10**-digits, ROUNDED_SHARE * self._spans)
        tolerance = np.maximum(tolerance, _tolerances(self._spans, given)[1])
        near = [(abs(asked - x) <= t).all(axis=1) for x, t in zip(given, tolerance, strict=True)]
        return int(np.argmax(near[0])) if all(map(np.any, near)) else None

    def _between(self, lows: Floats, highs: Floats) -> NDArray[np.intp]:
        """Return the runs whose sorted variable is within the range of all these."""
        known, count = len(self._points), self._sequence.num_points
        if known < count:
            self._points = np.concatenate([self._points, self._sequence.points(known, count)])
            self._order = np.argsort(self._points[:, self._column])
            self._keys = self._points[self._order, self._column]
        if not count or not len(lows):
            return np.empty(0, np.intp)
        first, last = np.searchsorted(self._keys, [lows.min(), np.nextafter(highs.max(), np.inf)])
        return np.sort(self._order[first:last])


def _tolerances(spans: Floats, given: Floats) -> tuple[Floats, Floats]:
    """Return how far each coordinate may be off: if its column was rounded alike, and at most."""
    size = np.abs(given)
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


def _fewest_places(numbers: Floats, least: int) -> Floats:
    """Return the decimal places that each number needs, from `least` on; inf if unrounded."""
    places = np.full(numbers.shape, np.inf)
    for count in range(MOST_DIGITS - 1, least - 1, -1):
        scaled = numbers * 10.0**count
        places[np.abs(scaled - np.rint(scaled)) <= 3 * _EPSILON * np.abs(scaled)] = count
    return places
