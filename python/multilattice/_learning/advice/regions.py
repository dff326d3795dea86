"""The warning that the runs without a value fill a region, where no sample checks the fit."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from ..._axes.discrete import DiscreteAxis
from ..._axes.kinds import Axis
from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._base.checks import as_columns
from ..runs import MISSING, Runs
from .boxes import Cut, dense_boxes

GUESS = (
    "the fit there is a guess, which the mean, the variance and the Sobol indices include, and "
    "the error estimate does not"
)
# Failures that fall at random seem to fill a region at most about this often.
CHANCE = 0.004
# The share of a region's runs that must have failed. Missing ones may only be late.
FAILED_SHARE, MISSING_SHARE = 0.6, 0.95
MOST_RUNS, MOST_COORDINATES, MOST_PATTERNS, MOST_REGIONS = 2**14, 2**20, 8, 3


def describe_failed_regions(runs: Runs) -> list[str]:
    """Return one warning for all outputs, or none."""
    variables = runs.sequence.variables
    count = min(
        runs.num_asked, MOST_RUNS, MOST_COORDINATES // max(len(_columns(variables)), variables.dim)
    )
    if runs.values is None or not (gaps := np.isnan(as_columns(runs.values)[:count])).any():
        return []
    asked = runs.sequence.points(0, count)
    points = np.column_stack(
        [asked[:, p] if code is None else asked[:, p] == code for p, code in _columns(variables)]
    ).astype(np.float64)
    is_back = runs.status[:count] != MISSING
    patterns: dict[bytes, list[int]] = {}
    for output in np.flatnonzero(gaps.any(axis=0)).tolist():
        patterns.setdefault(gaps[:, output].tobytes(), []).append(output)
    groups = sorted(patterns.values(), key=lambda group: -gaps[:, group[0]].sum())[:MOST_PATTERNS]
    needed, findings = math.log(len(groups) / CHANCE), []
    for group in groups:
        is_gap, names = gaps[:, group[0]], runs.output_names or range(gaps.shape[1])
        which = ", ".join(str(names[output]) for output in group[:10])
        state = "failed" + f" in output {which}" * (len(group) < gaps.shape[1])
        regions = _regions(variables, points[is_back], is_gap[is_back], needed, FAILED_SHARE)
        # A run that crashes often leaves no row at all.
        if not regions and count / 2 < is_back.sum() < count:
            regions = _regions(variables, points, is_gap, needed, MISSING_SHARE)
            state += " or are missing"
        findings += [f"{share} of the runs have {state} where {where}" for share, where in regions]
    message = f"failures fill a region: {'; '.join(findings[:MOST_REGIONS])}. So {GUESS}"
    return [message] if findings else []


def _columns(variables: Variables) -> list[tuple[int, float | None]]:
    """Return the variable of each column to cut along. A label has its own, with its code."""
    return [
        (place, code)
        for place, axis in zip(variables.free.tolist(), variables.free_axes, strict=True)
        for code in (axis.codes(axis.labels).tolist() if axis.labels else [None])
    ]


def _regions(
    variables: Variables, points: Floats, is_gap: NDArray[np.bool_], needed: float, share: float
) -> list[tuple[str, str]]:
    """Return the share of gaps in each region, and where it is, in words."""
    regions: list[tuple[str, str]] = []
    while len(regions) < MOST_REGIONS and is_gap.any():
        # The gaps may lie in a box, or all around one, as at both ends of a range.
        choices = [
            (box.evidence, box.cuts, is_around, region)
            for is_around in (False, True)
            for box in dense_boxes(points, is_gap ^ is_around)
            if box.evidence > needed and is_gap[region := box.inside ^ is_around].mean() >= share
        ]
        if not choices:
            break
        _, cuts, is_around, region = max(choices, key=lambda choice: choice[0])
        where = _in_words(variables, cuts)
        if is_around:
            opposites = [cut._replace(sign=-cut.sign) for cut in sorted(cuts)]
            where = ", or ".join(_in_words(variables, [cut]) for cut in opposites)
        percent = math.floor(100 * is_gap[region].mean())
        regions.append(("all" if percent == 100 else f"{percent}%", where))
        points, is_gap = points[~region], is_gap[~region]
    return regions


def _in_words(variables: Variables, cuts: list[Cut]) -> str:
    columns, ranges = _columns(variables), []
    for place in sorted({columns[cut.column][0] for cut in cuts}):
        axis, own = variables.axes[place], [c for c in cuts if columns[c.column][0] == place]
        if axis.labels:
            chosen = [cut for cut in own if cut.sign > 0]
            labels = axis.cells(np.array([columns[cut.column][1] for cut in sorted(chosen or own)]))
            extent = "not " * (not chosen) + " or ".join(map(repr, dict.fromkeys(labels)))
        else:
            extent = _extent(axis, own)
        ranges.append(f"{variables.names[place]!r} is {extent}")
    return " and ".join(ranges)


def _extent(axis: Axis, cuts: list[Cut]) -> str:
    low = max((cut.edge for cut in cuts if cut.sign > 0), default=axis.box[0])
    high = min((cut.edge for cut in cuts if cut.sign < 0), default=axis.box[1])
    if isinstance(axis, DiscreteAxis) and len(
        inside := axis.values[(low <= axis.values) & (axis.values <= high)]
    ):
        first, last = axis.cells(inside[[0, -1]])
        if first == last:
            return str(first)
        if len(cuts) > 1:
            return f"from {first} to {last}"
        return f"at least {first}" if cuts[0].sign > 0 else f"at most {last}"
    # A narrow range far from zero needs more digits.
    size = max(abs(low), abs(high))
    digits = 3 + math.ceil(math.log10(max(size / max(high - low, math.ulp(size)), 1)))
    if axis.is_random and len(cuts) == 1:
        return f"{'above' if cuts[0].sign > 0 else 'below'} {cuts[0].edge:.{digits}g}"
    return f"between {low:.{digits}g} and {high:.{digits}g}"
