"""Choose the few stored samples at which a changed function is likeliest to differ."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

NEIGHBOURS = 8
# Within these shares of their ranges the highest and lowest value, and the sharpest jumps up and
# down, tie with the next. That leaves a choice of where to look.
TIES = (1e-9, 1e-9, 0.05, 0.05)


def telling_rows(points: NDArray[np.float64], values: NDArray[Any], count: int) -> list[int]:
    """Return up to `count` rows of a few hundred samples.

    A changed limit shows at the highest or lowest value, and a moved threshold on one side of
    the sharpest jump; these lie in the first half. Any other change shows only where it is, so
    the rest fill the widest gaps.
    """
    if len(points) <= count:
        return list(range(len(points)))
    places = _ranks(points)
    levels = _levels(values)
    squares = (places**2).sum(axis=1)
    distances = np.maximum(squares[:, np.newaxis] + squares - 2 * places @ places.T, 0)
    jumps = _jumps(places, distances, levels)
    scores = [levels.max(axis=1), -levels.min(axis=1), jumps.max(axis=1), -jumps.min(axis=1)]
    extremes = [s >= s.max() - tie * np.ptp(s) for s, tie in zip(scores, TIES, strict=True)]
    chosen: list[int] = []
    while len(chosen) < count:
        worth = _gap_filling(places, chosen) * (distances[chosen].min(axis=0, initial=1e9) ** 0.25)
        worth[chosen] = -2
        if extremes and len(chosen) < (count + 1) // 2:
            is_extreme = extremes.pop(0)
            if is_extreme[chosen].any():
                continue
            worth[~is_extreme] = -1
        chosen.append(int(np.argmax(worth)))
    return chosen


def _jumps(
    places: NDArray[np.float64], distances: NDArray[np.float64], levels: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Tell how far each row stands above its neighbours: in space, or along one axis.

    In many variables no neighbour is near, but a threshold often depends on a single one.
    """
    count = min(NEIGHBOURS + 1, len(places))
    nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
    best: NDArray[np.float64] = levels - levels[nearest].mean(axis=1)
    window = np.arange(len(places))[:, np.newaxis] + np.arange(-2, 3)
    for order in np.argsort(places, axis=0, kind="stable").T:
        jumps = levels.copy()
        jumps[order] -= levels[order[window.clip(0, len(places) - 1)]].mean(axis=1)
        if np.abs(jumps).sum() < np.abs(best).sum():
            best = jumps
    return best


def _ranks(points: NDArray[np.float64]) -> NDArray[np.float64]:
    """Map each variable to the share of the points below, so that units and tails do not count."""
    columns = [np.searchsorted(np.sort(column), column) for column in points.T]
    return np.column_stack(columns).astype(np.float64) / len(points)


def _levels(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return some real columns, each about its median and in units of its range."""
    flat = values.reshape(len(values), -1)
    flat = flat[:, :: -(-flat.shape[1] // 64)]
    columns = np.hstack([flat.real, flat.imag]) / 4  # Differences must not overflow.
    ranges = np.ptp(columns, axis=0)
    levels: NDArray[np.float64] = columns - np.median(columns, axis=0)
    return levels / np.where(ranges > 0, ranges, 1)


def _gap_filling(places: NDArray[np.float64], chosen: list[int]) -> NDArray[np.float64]:
    """Tell how much each row would shrink the gaps between the chosen ones along the axes."""
    worth = np.zeros(len(places))
    for column in places.T:
        # Limits lie near the ends of a range, so those count as wider gaps.
        marks = np.sort([-0.15, *column[chosen], 1.15])
        above = np.searchsorted(marks, column)
        worth += ((column - marks[above - 1]) * (marks[above] - column)) ** 2
    return worth
