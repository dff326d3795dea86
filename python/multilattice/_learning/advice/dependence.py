"""Find columns of the points that depend on each other, where the variables do not."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats

# Each test finds something in independent random points at most about this often.
CHANCE = 0.001
MOST_COLUMNS = 500
# What is worth a warning: a correlation, the share of a column's variance that the others explain,
# and the empty mass of a pair. That is more than the four corners, which bell shapes leave empty.
CORRELATED, EXPLAINED, EMPTY_PAIR = 0.3, 0.9, 0.3
COPIED = 1 - 1e-9
BINS = 4


def describe_dependence(names: list[str], columns: Floats, tables: Floats) -> list[str]:
    """Each variable has a row of values in `columns`, and of equally likely ones in `tables`."""
    varying = np.flatnonzero(np.ptp(columns, axis=1))[:MOST_COLUMNS]
    if len(varying) < 2 or columns.shape[1] < 4:
        return []
    names, columns, tables = [names[place] for place in varying], columns[varying], tables[varying]
    # A short Sobol sequence has correlated columns in many variables, and is a sound design.
    if columns.shape[1] <= 2 * len(columns) ** 2 and _is_stratified(columns, tables):
        return _correlated(names, columns, COPIED)
    return (
        _correlated(names, columns, CORRELATED)
        or _combined(names, columns)
        or _empty_pairs(names, columns, tables)
    )


def _is_stratified(columns: Floats, tables: Floats) -> bool:
    """Whether the columns are spread far more evenly than random ones, by Cramér-von Mises."""
    count = columns.shape[1]
    shares = np.array([*map(_middle_ranks, tables, np.sort(columns))]) / (2 * tables.shape[1])
    distances = ((shares - (np.arange(count) + 0.5) / count) ** 2).sum(axis=1)
    return len(columns) > 5 and bool(np.median(distances) < 0.06)  # Random ones have 0.12.


def _correlations(columns: Floats) -> Floats:
    spans = np.ptp(columns, axis=1, keepdims=True)  # So that no square overflows.
    return np.asarray(np.corrcoef((columns - columns[:, :1]) / spans))


def _middle_ranks(table: Floats, x: Floats) -> NDArray[np.intp]:
    """Return twice the places of x in a sorted table. Equal values share the middle one."""
    return np.searchsorted(table, x, "left") + np.searchsorted(table, x, "right")


def _correlated(names: list[str], columns: Floats, least: float) -> list[str]:
    from scipy.special import betainc

    dim, count = columns.shape
    first, second = np.triu_indices(dim, 1)
    linear = _correlations(columns)[first, second]
    ranks = np.array([_middle_ranks(np.sort(x), x) for x in columns], float)
    ranked = _correlations(ranks)[first, second]
    # One far point can make the first large, and a few points the second.
    sizes = np.minimum(np.abs(linear), np.abs(ranked))
    chances = len(sizes) * betainc(count / 2 - 1, 0.5, 1 - sizes**2)
    found = np.flatnonzero((sizes >= least) & (chances < CHANCE))
    return [
        f"{names[first[pair]]!r} and {names[second[pair]]!r} are correlated "
        + ("fully, as copies of each other" if sizes[pair] >= COPIED else f"({ranked[pair]:.2f})")
        for pair in found[np.argsort(-sizes[found], kind="stable")]
    ]


def _combined(names: list[str], columns: Floats) -> list[str]:
    """Find a column that follows from many others, as where shares add up to one."""
    from scipy.special import betainc

    dim, count = columns.shape
    if count <= dim + 1:
        return []
    inverse = np.linalg.inv(_correlations(columns) + 1e-10 * np.eye(dim))
    column = int(np.argmax(np.diag(inverse)))
    left = min(1 / inverse[column, column], 1)
    if left > 1 - EXPLAINED or dim * betainc((count - dim) / 2, (dim - 1) / 2, left) > CHANCE:
        return []
    members = [repr(names[place]) for place in np.flatnonzero(abs(inverse[column]) * left > 0.1)]
    listed = ", ".join(members[:10]) + " and others" * (len(members) > 10)
    return [f"{listed} are correlated, so that one follows from the rest"]


def _empty_pairs(names: list[str], columns: Floats, tables: Floats) -> list[str]:
    """Find pairs whose runs lie along a curve or a cross, which need not be correlated."""
    dim, count = columns.shape

    def in_bins(table: Floats, x: Floats) -> NDArray[np.bool_]:
        bins = np.minimum(_middle_ranks(table, x) * BINS // (2 * len(table)), BINS - 1)
        return np.asarray(bins == np.arange(BINS)[:, np.newaxis])

    marks = np.concatenate([*map(in_bins, tables, columns)]).astype(np.float32)
    # A bin without any run is a matter of one variable.
    shares = np.concatenate([in_bins(t, t).mean(axis=1) for t in tables]) * marks.any(axis=1)
    cells = (marks @ marks.T == 0) * np.outer(shares, shares)
    first, second = np.triu_indices(dim, 1)
    masses = cells.reshape(dim, BINS, dim, BINS).sum(axis=(1, 3))[first, second]
    choices = len(masses) * math.comb(BINS**2, BINS**2 // 2)
    found = np.flatnonzero((masses >= EMPTY_PAIR) & (choices * (1 - masses) ** count < CHANCE))
    return [
        f"{names[first[pair]]!r} and {names[second[pair]]!r} depend on each other, and leave "
        f"{masses[pair]:.0%} of their combinations empty"
        for pair in found[np.argsort(-masses[found], kind="stable")]
    ]
