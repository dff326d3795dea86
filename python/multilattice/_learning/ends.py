"""The error that hides between an end of a range and the nearest node, where f is singular.

A power or a logarithm of the distance from an end has Chebyshev coefficients that all push the
value at that end one way, and each octave of them adds a steady multiple of the one before. A fit
stops where its nodes do. The octaves that would follow are an error that no sample shows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.kinds import END_ANGLES, IntervalAxis
from .._axes.moments import SIGNS
from .._axes.quantiles import Floats
from .._expansions.expansion import Expansion
from .._lattice import Lattice

LINES = 16  # The core takes multiples of this.
LOWEST_DEGREE = 6
# The fit follows f up to this degree times the angle of the gap, and often to twice that.
SURE_PHASE = 0.5
# The degree k shapes f down to an angle of this over k.
FELT_PHASE = 3.0
# Three bands of degrees are compared. Wide ones suit short series, and narrow ones find a faint
# singularity above the degrees of a smooth part. Rows: reach, octaves in a band, sharpness.
REACHES, WIDTHS, SHARPNESS = np.transpose([(1, 1, 4), (2, 1, 4), (1, 0.5, 8), (2, 0.5, 8)])
# An octave over the one before: 1/2 for a root, 1 for a logarithm, and 4 for 1 / x.
LEAST_RATIO, MOST_RATIO = 0.2, 4.0
# The share of a band's coefficients that must add up.
COHERENCE = 0.7
# A ratio that falls tells of a singularity beyond the end, which the fit may well have mastered.
# Rows: the least share of the ratio that an octave leaves, and the most errors that can then hide.
STEADINESS, MOST_HIDDEN = np.transpose([(0.7, 2), (0.88, 300)])
# Each halving of the angle adds at most this share of what the last added to the squared error.
MOST_GROWTH = 0.8


def end_errors(expansion: Expansion, lattices: list[Lattice], errors: Floats) -> Floats:
    """Return the (dim, 2, outputs) L2 errors at the low and high ends, given those elsewhere."""
    variables = expansion.variables
    hidden = np.zeros((variables.dim, 2, len(errors)))
    if expansion.is_periodic:
        return hidden
    pairs = enumerate(zip(variables.axes, expansion.degrees, strict=True))
    places = [p for p, (axis, k) in pairs if isinstance(axis, IntervalAxis) and k >= LOWEST_DEGREE]
    if not places:
        return hidden
    gaps = _gaps(lattices, np.searchsorted(variables.free, places))
    lines = expansion.lines(places, LINES)
    for place, series, gap in zip(places, lines, gaps, strict=True):
        axis = variables.axes[place]
        assert isinstance(axis, IntervalAxis)
        hidden[place] = _at_ends(axis, series.transpose(1, 0, 2), gap, errors)
    return hidden


def _gaps(lattices: list[Lattice], columns: NDArray[np.intp]) -> Floats:
    """Return the (columns, 2) angles from the low and the high end to the nearest node."""
    sizes = np.array([lattice.sizes[0] for lattice in lattices], float)[:, None, None, None]
    shifts = np.array([np.zeros(x.dim) if x.shift is None else x.shift for x in lattices])
    ends = (np.array([[0.5], [0.0]]) - shifts[:, columns, None, None]) * sizes
    near = np.floor(ends) + np.arange(-1, 3)
    turns = np.where(near % sizes == 0, 1, np.abs(near - ends) / sizes)  # Node 0 is left out.
    return np.asarray(2 * np.pi * np.maximum(turns.min(axis=(0, 3)), 1e-12))


def _at_ends(axis: IntervalAxis, lines: NDArray[Any], gaps: Floats, errors: Floats) -> Floats:
    """Return the (2, outputs) errors, from (outputs, degrees, points) series."""
    hidden = np.zeros((2, len(errors)))
    unit = np.maximum(np.abs(lines).max(axis=(1, 2)), np.maximum(errors, 1e-300))
    if not np.isfinite(unit).all():
        return hidden
    lines, noise = lines / unit[:, None, None], errors / unit
    energies = (np.abs(lines) ** 2).mean(axis=2)
    clear = (energies[:, ::-1].cumsum(axis=1) > noise[:, None] ** 2).sum(axis=1)
    for output in np.flatnonzero(clear >= LOWEST_DEGREE):
        for side in (0, 1):
            series = lines[output].copy()
            series[1::2] *= SIGNS[side]
            tops = np.clip(REACHES * SURE_PHASE / gaps[side], LOWEST_DEGREE, clear[output])
            error = _extrapolated(axis, side, series, tops, noise[output])
            hidden[side, output] = error * unit[output]
    return hidden


def _extrapolated(
    axis: IntervalAxis, side: int, series: NDArray[Any], tops: Floats, noise: float
) -> float:
    """Return the largest error that the bands below any of the degrees `tops` foretell."""
    edges = tops[:, None] / 2 ** np.outer(WIDTHS, np.arange(4))
    filters = np.exp(-((np.arange(len(series)) / edges[..., None]) ** SHARPNESS[:, None, None]))
    bands = filters[:, :-1] - filters[:, 1:]
    sums = bands @ series
    # The other variables may change the singular part's size and sign.
    direction = sums[:, :1].conj() / (np.linalg.norm(sums[:, :1], axis=2, keepdims=True) + 1e-300)
    rises = (sums * direction).real.sum(axis=2)
    is_coherent = (rises > COHERENCE * (bands @ np.linalg.norm(series, axis=1))).all(axis=1)
    largest = 0.0
    for row in np.flatnonzero(is_coherent):
        ratio, before = (rises[row, :2] / rises[row, 1:]) ** (1 / WIDTHS[row])
        caps = MOST_HIDDEN[(ratio / before) ** (1 / WIDTHS[row]) >= STEADINESS]
        if ratio < LEAST_RATIO or not len(caps):
            continue
        shares = axis.end_shares[side]
        octaves = np.maximum(np.log2(FELT_PHASE / tops[row] / END_ANGLES) + 0.25, 0)
        first = min(int(np.argmax(octaves > 0)), len(shares) - 4)
        thinning = shares[first + 2] / max(shares[first], 1e-300)
        ratio = min(ratio, MOST_RATIO, np.sqrt(MOST_GROWTH / max(thinning, 1e-3)))
        step = ratio ** WIDTHS[row]
        count = octaves / WIDTHS[row]
        growth = count if abs(step - 1) < 1e-6 else step * (step**count - 1) / (step - 1)
        reached = ((1 - filters[row, 0]) @ series * direction[row, 0]).real.sum()
        missing = np.maximum(rises[row, 0] * growth - max(reached, 0), 0)
        error = np.sqrt(shares @ missing**2 / series.shape[1])
        largest = max(largest, min(error, caps[-1] * noise))
    return largest
