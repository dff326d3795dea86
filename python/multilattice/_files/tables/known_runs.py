"""Which rows of a table a study has already, so that a table that has grown can be added again."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .points import SIX_DIGITS

# However far from zero a column lies, this share of its range is a difference.
MAX_SHARE_OF_RANGE = 1e-3


def known_runs(
    points: NDArray[np.float64],
    values: NDArray[Any],
    new_points: NDArray[np.float64],
    new_values: NDArray[Any],
) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
    """Return the study's run for each new row or -1, and whether the row fills a gap in that run.

    Rows and runs are paired one to one, so repeats within a table are kept.
    """
    places, count = np.full(len(new_points), -1), len(points)
    if not count:
        return places, places >= 0
    x, y = _in_roundings(points, new_points), np.vstack([values, new_values])
    has_gap = np.isnan(y).any(axis=1)
    parts = [y.real, y.imag] if np.iscomplexobj(y) else [y]
    both = np.hstack([x, *(_in_roundings(part[:count], part[count:]) for part in parts)])
    is_free, everyone = np.ones(count, bool), np.ones(len(x), bool)

    def pair(keys: NDArray[np.float64], runs: NDArray[np.bool_], rows: NDArray[np.bool_]) -> None:
        old, new = (
            np.flatnonzero(runs[:count] & is_free),
            np.flatnonzero(rows[count:] & (places < 0)),
        )
        if len(old) and len(new):
            found = _partners(keys[old], keys[count + new])
            places[new[found >= 0]] = old[found[found >= 0]]
            is_free[places[places >= 0]] = False

    pair(both, everyone, everyone)
    is_open = places < 0
    pair(x, has_gap, everyone)
    is_news = is_open & (places >= 0)
    pair(x, everyone, has_gap)  # A failure that has been made good since
    return places, is_news


def _in_roundings(old: NDArray[np.float64], new: NDArray[np.float64]) -> NDArray[np.float64]:
    """Scale each column so that writing six digits moves no number by more than 1.

    The logarithm keeps small numbers apart in a column that spans decades.
    """
    x = np.vstack([old, new])
    is_gap = np.isnan(x)
    size = np.abs(np.where(is_gap, 0, x)).max(axis=0)
    x = x / np.where(size > 0, size, 1)
    x = np.arcsinh(x * 1e12)
    span = np.where(is_gap, -np.inf, x).max(axis=0) - np.where(is_gap, np.inf, x).min(axis=0)
    step = np.clip(MAX_SHARE_OF_RANGE * span, 1e-13, 1.01 * SIX_DIGITS)
    # Two values alone have no range but their own difference.
    step[(~is_gap).sum(axis=0) <= 2] = 1.01 * SIX_DIGITS
    return np.asarray(np.where(is_gap, 1e18, x / step))


def _partners(old: NDArray[np.float64], new: NDArray[np.float64]) -> NDArray[np.intp]:
    """Return for each new row an old one of its own within a distance of 1, or -1."""
    from scipy.spatial import KDTree

    order = np.lexsort(old.T)
    starts = np.flatnonzero(np.r_[True, np.diff(old[order], axis=0).any(axis=1)])
    sizes = np.diff(starts, append=[len(old), len(old)])
    nearest = np.asarray(KDTree(old[order[starts]]).query(new, p=np.inf, distance_upper_bound=1)[1])
    # The k-th new row near an old one takes the k-th of its copies.
    by_group = np.argsort(nearest, kind="stable")
    ranks = np.empty(len(new), np.intp)
    ranks[by_group] = np.arange(len(new)) - np.searchsorted(nearest[by_group], nearest[by_group])
    is_paired = ranks < sizes[nearest]
    partners = np.full(len(new), -1)
    partners[is_paired] = order[starts[nearest[is_paired]] + ranks[is_paired]]
    return partners
