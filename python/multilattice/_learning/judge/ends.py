"""The error that hides between an end of a range and the nearest node, where f is singular.

A power or a logarithm of the distance from an end has Chebyshev coefficients that all push the
value at that end one way, and each octave of them adds a steady multiple of the one before. A fit
stops where its nodes do. The octaves that would follow are an error that no sample shows.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.kinds import END_ANGLES, IntervalAxis
from ..._axes.quantiles import Floats
from ..._designs.lattice import Lattice
from ..._results.series import SeriesExpansion

LINES = 16  # The core takes multiples of this.
LOWEST_DEGREE = 6
# The fit follows f up to this degree times the angle of the gap, and often to twice that.
SURE_PHASE = 0.5
# The degree k shapes f down to an angle of this over k.
FELT_PHASE = 3.0
# Three bands of degrees are compared, in four ways. Wide ones suit short series. Narrow ones have
# sharper edges, and find a faint singularity above the degrees of a smooth part.
REACHES, IS_NARROW = np.array([1, 2, 1, 2]), np.array([False, False, True, True])
WIDTHS = np.where(IS_NARROW, 0.5, 1)  # In octaves
_EDGES = 2 ** -np.outer(WIDTHS, np.arange(4))
# An octave over the one before: 1/2 for a root, 1 for a logarithm, and 4 for 1 / x.
LEAST_RATIO, MOST_RATIO = 0.2, 4.0
# The share of a band's coefficients that must add up.
COHERENCE = 0.7
# A ratio that falls tells of a singularity beyond the end, which the fit may well have mastered.
# These are shares of the ratio that an octave leaves, and multiples of the error elsewhere.
STEADY, MOST_HIDDEN = 0.88, 300
FADING, MOST_HIDDEN_IF_FADING = 0.7, 2
# Each halving of the angle adds at most this share of what the last added to the squared error.
MOST_GROWTH = 0.8


def end_errors(expansion: SeriesExpansion, lattices: list[Lattice], errors: Floats) -> Floats:
    """Return the (dim, 2, outputs) L2 errors at the low and high ends, given those elsewhere."""
    variables = expansion.variables
    hidden = np.zeros((variables.dim, 2, len(errors)))
    if expansion.is_periodic or not lattices:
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
        tops = np.clip(np.outer(SURE_PHASE / gaps, REACHES), LOWEST_DEGREE, clear[output])
        hidden[:, output] = unit[output] * _extrapolated(axis, lines[output], tops, noise[output])
    return hidden


def _extrapolated(axis: IntervalAxis, series: NDArray[Any], tops: Floats, noise: float) -> Floats:
    """Return for each end the largest error that the bands below any of its `tops` foretell."""
    degrees = np.arange(min(len(series), 3 * int(tops.max())))  # The filters pass no others.
    powers = np.square(np.square(degrees / (tops[..., None] * _EDGES)[..., None]))
    filters = np.exp(-np.where(IS_NARROW[:, None, None], np.square(powers), powers))
    bands = filters[:, :, :-1] - filters[:, :, 1:]
    signed = np.stack([series, series])
    signed[0, 1::2] *= -1
    sums = bands @ signed[:, None, : len(degrees)]
    # The other variables may change the singular part's size and sign.
    directions = sums[:, :, :1].conj() / (_norms(sums[:, :, :1])[..., None] + 1e-300)
    rises = (sums * directions).real.sum(axis=3)
    is_coherent = (rises > COHERENCE * (bands @ _norms(series[: len(degrees)]))).all(axis=2)
    largest = np.zeros(2)
    for side, row in np.argwhere(is_coherent).tolist():
        width, (last, middle, first) = WIDTHS[row], rises[side, row].tolist()
        ratio, before = (last / middle) ** (1 / width), (middle / first) ** (1 / width)
        if ratio < LEAST_RATIO or (steadiness := (ratio / before) ** (1 / width)) < FADING:
            continue
        beyond = signed[side].sum(axis=0) - filters[side, row, 0] @ signed[side, : len(degrees)]
        reached = max((beyond @ directions[side, row, 0]).real, 0) / last
        missing = _missing(axis.end_shares[side], tops[side, row], ratio, width, reached)
        most = noise * (MOST_HIDDEN if steadiness >= STEADY else MOST_HIDDEN_IF_FADING)
        largest[side] = max(largest[side], min(last * missing / np.sqrt(series.shape[1]), most))
    return largest


def _missing(shares: Floats, top: float, ratio: float, width: float, reached: float) -> float:
    """Return the L2 size of all later bands less what the fit has `reached`, over the last band."""
    octaves = np.maximum(np.log2(FELT_PHASE / top / END_ANGLES) + 0.25, 0)
    first = min(int(np.argmax(octaves > 0)), len(shares) - 4)
    thinning = shares[first + 2] / max(shares[first], 1e-300)
    step = min(ratio, MOST_RATIO, np.sqrt(MOST_GROWTH / max(thinning, 1e-3))) ** width
    count = octaves / width
    growth = count if abs(step - 1) < 1e-6 else step * (step**count - 1) / (step - 1)
    return float(np.sqrt(shares @ np.maximum(growth - reached, 0) ** 2))


def _norms(rows: NDArray[Any]) -> Floats:
    return np.asarray(np.sqrt(np.einsum("...i,...i->...", rows, rows.conj()).real))
