"""The error that hides around one point, such as a cusp or a peak.

Most of it sits in less room than one sample has. A fit passes through the few nodes nearby, and so
thinks itself far better than it is. What gives it away is that each was missed by far before it
joined. That counts anywhere in a few variables. In more, smooth functions have such misses too,
but not at the centre of a box, where the nodes are fewest.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.kinds import RandomAxis
from .._axes.quantiles import Floats
from .._axes.variables import Variables
from .._designs.lattice import Lattice
from .estimate import folded_turns

FEW_VARIABLES = 3
# With more intervals no node is near the centre, and neither is the bulk of the box.
MAX_INTERVALS = 12
NODES_PER_CENTRAL_ONE = 50
# At the centre and anywhere: a residual is a spike from so many upper quartiles of them on, and
# spikes hide at most so many times the error elsewhere.
CENTRAL_SPIKE, SPIKE = 4.5, 7.0
MOST_HIDDEN = np.array([[10], [4]])
# While the error elsewhere falls no faster than this power of the samples, a spike falls only with
# this root of it. Otherwise f is smooth at this scale, and the two fall alike.
ALGEBRAIC_RATE, LAG = 3, 0.25
# Within this angle over the samples, an end of a range has an estimate of its own.
END_ZONE = 15
# So many times the samples come as near to any point, and would have shown its spike again.
FORGETTING_GROWTH = 30
_ROWS_AT_ONCE = 2**14


class Spikes:
    """Keeps the residuals that stood out on each lattice, and says what they add to an error.

    `densities` has a row for each variable that is not periodic: its density over that of the
    nodes, on equal parts of the folded turn.
    """

    def __init__(self, variables: Variables, densities: Floats) -> None:
        self._axes, self._densities = np.flatnonzero(~variables.periodic), densities
        axes = variables.free_axes
        self._is_random = np.array([[isinstance(axes[a], RandomAxis)] for a in self._axes], bool)
        # Probes see the middle of distributions.
        self._has_centre = 0 < len(self._axes) <= MAX_INTERVALS and not self._is_random.any()
        self._has_few = len(axes) <= FEW_VARIABLES
        self._samples = 0
        # The samples before a lattice, the errors claimed then, and the squared spikes over those.
        self._spikes: list[tuple[int, Floats, Floats]] = []

    def record(self, lattice: Lattice, residuals: NDArray[Any], claimed: Floats) -> None:
        """Take the residuals on a lattice, of a fit whose errors were `claimed` to be so large."""
        if not (self._has_centre or self._has_few):
            return
        known = np.flatnonzero(np.isfinite(residuals[:, 0]))
        before, self._samples = self._samples, self._samples + len(known)
        self._spikes = [s for s in self._spikes if FORGETTING_GROWTH * s[0] > self._samples]
        if before == 0 or len(known) == 0:
            return
        sizes = np.abs(residuals if len(known) == len(residuals) else residuals[known])
        quartile = 3 * (len(known) - 1) // 4
        usual = np.partition(sizes, quartile, axis=0)[quartile]
        high = np.flatnonzero((sizes / CENTRAL_SPIKE > usual).any(axis=1))
        if len(high) == 0:
            return
        # A fit that claims no error, or nearly none, leaves rounding.
        unit = np.where(claimed > sizes[high].max(axis=0) / 1e6, claimed, np.inf)
        squares, floor = (sizes[high] / unit) ** 2, (usual / unit) ** 2
        angles = self._angles(lattice, known[high])
        weights = self._weights(angles)[:, np.newaxis]
        spikes = np.zeros((2, len(unit)))
        if self._has_centre:
            is_central = _radii(angles) <= self._central_radius(lattice, known)
            excess = weights * (squares - CENTRAL_SPIKE**2 * floor)
            spikes[0] = excess[is_central].max(axis=0, initial=0)
        if self._has_few:
            is_inner = (np.minimum(angles, np.pi - angles) > END_ZONE / self._samples).all(axis=0)
            excess = weights * squares - np.maximum(weights, 1) * SPIKE**2 * floor
            spikes[1] = excess[is_inner].max(axis=0, initial=0)
        if spikes.any():
            self._spikes.append((before, unit, spikes))

    def widened(self, factors: Floats, errors: Floats) -> Floats:
        """Return `factors` for a fit that claims these `errors`, with the spikes' part added."""
        if not self._spikes:
            return factors
        before, claimed, spikes = map(np.array, zip(*self._spikes, strict=True))
        left = np.divide(errors, claimed, out=np.ones_like(claimed), where=errors < claimed)
        is_algebraic = left > (before[:, np.newaxis] / self._samples) ** ALGEBRAIC_RATE
        lags = np.where(is_algebraic, left, 1) ** (2 * LAG - 2)
        hidden = np.sqrt((spikes * lags[:, np.newaxis]).sum(axis=0) / self._samples)
        return np.asarray(np.hypot(factors, np.minimum(hidden, MOST_HIDDEN * factors).max(axis=0)))

    def _angles(self, lattice: Lattice, rows: NDArray[np.intp]) -> Floats:
        """Return the (axes, rows) angles in [0, pi] whose cosines are the coordinates."""
        return 2 * np.pi * folded_turns(lattice, self._axes, rows)

    def _weights(self, angles: Floats) -> Floats:
        """Return the density of the variables over that of the nodes."""
        each = np.pi / 2 * np.sin(angles)
        if self._is_random.any():
            bins = (angles * (self._densities.shape[1] / np.pi - 1e-9)).astype(np.intp)
            each = np.where(self._is_random, np.take_along_axis(self._densities, bins, 1), each)
        return np.asarray(each.prod(axis=0))

    def _central_radius(self, lattice: Lattice, rows: NDArray[np.intp]) -> float:
        parts = (rows[at : at + _ROWS_AT_ONCE] for at in range(0, len(rows), _ROWS_AT_ONCE))
        radii = np.concatenate([_radii(self._angles(lattice, part)) for part in parts])
        rank = len(rows) // NODES_PER_CENTRAL_ONE
        return float(np.partition(radii, rank)[rank]) + 1e-12


def _radii(angles: Floats) -> Floats:
    """Return the squared distances from the centre."""
    return np.asarray((np.cos(angles) ** 2).sum(axis=0))
