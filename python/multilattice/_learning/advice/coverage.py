"""The warning that the user's own runs do not stand for the variables.

benchmarks/coverage_alarms.py measures how often it comes, with cause and without.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._axes.kinds import Axis
from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._base.checks import as_columns
from ..runs import MISSING, Runs
from .dependence import CHANCE, describe_dependence

# Enough to see what matters. A range that they leave empty is checked on all runs.
MOST_RUNS = 2000
# A variable's mass is that of so many of its quantiles, which serves for every kind of variable.
QUANTILES = 2000
# The least mass that is worth a warning, in an empty range and in labels that never occur.
EMPTY_RANGE, EMPTY_LABELS = 0.15, 0.02
MOST_FINDINGS = 3


def describe_coverage(runs: Runs) -> list[str]:
    """Return one warning, or none. Points that the study has chosen itself need none."""
    sequence = runs.sequence
    if not sequence.num_given or runs.values is None:
        return []
    is_back = runs.status != MISSING
    points = sequence.points(0, sequence.num_points)
    has_value = np.isfinite(as_columns(runs.values)).any(axis=1)
    findings = describe_scarcity(sequence.variables, points, has_value) + describe_spread(
        sequence.variables,
        points if is_back.all() else points[is_back],
        # Asked points fill what dependent columns leave empty.
        pairs=2 * sequence.num_given > is_back.sum(),
    )
    if not findings:
        return []
    return [
        f"the runs do not cover the variables: {'; '.join(findings)}. The mean, the variance and "
        "the Sobol indices take the variables as independent, each over its whole range, so they "
        "describe the model where no run has been"
    ]


def describe_scarcity(
    variables: Variables, points: Floats, has_value: NDArray[np.bool_]
) -> list[str]:
    """Say so if even a linear fit would leave no run to check it."""
    axes, distinct = variables.free_axes, set()
    needed = 2 + sum(len(axis.labels) - 1 if axis.labels else 1 for axis in axes)
    for row in np.flatnonzero(has_value):
        distinct.add(points[row].tobytes())
        if len(distinct) == needed:
            return []
    return [
        f"there are too few runs, with values at only {len(distinct):,} different "
        f"point{'s' * (len(distinct) > 1)} for {len(axes):,} variable{'s' * (len(axes) > 1)}"
    ]


def describe_spread(variables: Variables, points: Floats, *, pairs: bool = True) -> list[str]:
    """Name the variables that depend on each other, and the ranges without a run."""
    count = min(len(points), MOST_RUNS)
    some = points[np.random.default_rng(0).choice(len(points), count, replace=False)]
    names = [variables.names[place] for place in variables.free]
    columns, tables, gaps = [], [], []
    for name, place, axis in zip(names, variables.free, variables.free_axes, strict=True):
        columns.append(_wrapped(axis, some[:, place]))
        tables.append(np.sort(axis.draw((np.arange(QUANTILES) + 0.5) / QUANTILES)))
        gap = _describe_gap(name, axis, tables[-1], columns[-1], len(names))
        if gap and count < len(points):
            gap = _describe_gap(name, axis, tables[-1], _wrapped(axis, points[:, place]), 1)
        gaps += gap
    links = describe_dependence(names, np.array(columns), np.array(tables)) if pairs else []
    return _first(links) + _first([text for _, text in sorted(gaps, key=lambda gap: -gap[0])])


def _first(findings: list[str]) -> list[str]:
    more = len(findings) - MOST_FINDINGS
    return findings[:MOST_FINDINGS] + [f"{more:,} more of that kind"] * (more > 0)


def _wrapped(axis: Axis, x: Floats) -> Floats:
    return axis.draw(axis.turns(x)) if axis.basis.is_periodic else x


def _describe_gap(
    name: str, axis: Axis, table: Floats, x: Floats, dim: int
) -> list[tuple[float, str]]:
    """Return the mass and the description of the largest part of a variable that has no run."""
    levels = np.unique(x)
    if axis.labels:
        unseen = table[~np.isin(table, levels)]
        labels = axis.cells(np.unique(unseen))
        listed = " or ".join(map(repr, labels[:5])) + " or others" * (len(labels) > 5)
        mass = len(unseen) / QUANTILES
        return [(mass, f"no run has {name!r} = {listed}")] if mass >= EMPTY_LABELS else []
    below, upto = (np.searchsorted(table, levels, side) / QUANTILES for side in ("left", "right"))
    # The two ends count as one gap, so that two thin tails add up.
    ends = np.array([below[0], 1 - upto[-1]])
    masses = np.append(below[1:] - upto[:-1], ends.sum())
    widest = int(np.argmax(masses))
    mass = float(masses[widest])
    is_chance = dim * len(x) * (1 - mass) ** (len(x) - 1) > CHANCE
    is_grid = len(levels) > 2 and mass < 2 * np.median(masses)
    if mass < EMPTY_RANGE or is_chance or is_grid:
        return []
    low, high = levels[[widest, (widest + 1) % len(levels)]].tolist()
    # A narrow range far from zero needs more digits.
    size, width = max(abs(low), abs(high)), float(table[-1] - table[0])
    digits = 3 + math.ceil(math.log10(max(size / max(width, math.ulp(size)), 1)))
    where = f"between {low:.{digits}g} and {high:.{digits}g}"
    if widest == len(levels) - 1:
        sides = (f"below {high:.{digits}g}", f"above {low:.{digits}g}")
        where = " or ".join(side for side, end in zip(sides, ends, strict=True) if end > mass / 10)
    hint = " (if it has only two values, make it categorical)" * (len(levels) == 2 and mass == 1)
    return [(mass, f"no run has {name!r} {where}, which is {mass:.0%} of its mass{hint}")]
