"""The error that hides at the centre of a box, where the nodes are fewest.

At a cusp or a peak there, most of the error sits in less room than one sample has. A fit passes
through the few central nodes and so thinks itself far better than it is. What gives it away is
that each was missed by far before it joined.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.kinds import RandomAxis
from .._axes.quantiles import Floats
from .._lattice import Lattice
from .._variables import Variables

# With more intervals no node is near the centre, and neither is the bulk of the box.
MAX_INTERVALS = 12
NODES_PER_CENTRAL_ONE = 50
# A squared residual stands out from this many times their upper quartile on.
SPIKE = 20
# While the error elsewhere falls no faster than this power of the samples, a central one falls only
# with this root of it. Otherwise f is smooth at this scale, and the two fall alike.
ALGEBRAIC_RATE, LAG = 3, 0.25
MOST_HIDDEN = 10
_ROWS_AT_ONCE = 2**14


class CentralMisses:
    """Keeps, of each lattice, the worst residual at its most central nodes if that stands out."""

    def __init__(self, variables: Variables) -> None:
        self._axes = np.flatnonzero(~variables.periodic)
        # Probes see the middle of distributions.
        has_probes = any(isinstance(axis, RandomAxis) for axis in variables.free_axes)
        self._is_active = 0 < len(self._axes) <= MAX_INTERVALS and not has_probes
        self._samples = 0
        # The samples before a lattice, the errors claimed then, and the spikes over those.
        self._spikes: list[tuple[int, Floats, Floats]] = []

    def record(self, lattice: Lattice, residuals: NDArray[Any], claimed: Floats) -> None:
        """Take the residuals on a lattice, of a fit whose errors were `claimed` to be so large."""
        if not self._is_active:
            return
        known = np.flatnonzero(np.isfinite(residuals[:, 0]))
        before, self._samples = self._samples, self._samples + len(known)
        if before == 0 or len(known) == 0:
            return
        sizes = np.abs(residuals[known])
        quartile = 3 * (len(known) - 1) // 4
        usual = np.sqrt(SPIKE) * np.partition(sizes, quartile, axis=0)[quartile]
        if not (sizes > usual).any():
            return
        parts = (known[at : at + _ROWS_AT_ONCE] for at in range(0, len(known), _ROWS_AT_ONCE))
        radii = np.concatenate([self._squares(lattice, rows).sum(axis=0) for rows in parts])
        count = len(known) // NODES_PER_CENTRAL_ONE
        central = np.argpartition(radii, count)[: count + 1]
        worst = central[np.argmax(sizes[central], axis=0)]
        misses = sizes[worst, np.arange(len(worst))]
        # A fit that claims no error, or nearly none, leaves rounding.
        stands_out = (misses > usual) & (claimed > misses / 1e6) & np.isfinite(claimed)
        if stands_out.any():
            unit = np.where(stands_out, claimed, np.inf)
            # The density of the variables over that of the nodes
            weights = (np.pi / 2 * np.sqrt(1 - self._squares(lattice, known[worst]))).prod(axis=0)
            spikes = weights * ((misses / unit) ** 2 - (usual / unit) ** 2)
            self._spikes.append((before, unit, spikes))

    def widened(self, factors: Floats, errors: Floats) -> Floats:
        """Return `factors` for a fit that claims these `errors`, with the centre's part added."""
        if not self._spikes:
            return factors
        before, claimed, spikes = map(np.array, zip(*self._spikes, strict=True))
        left = np.minimum(errors, claimed) / claimed
        is_algebraic = left > (before[:, np.newaxis] / self._samples) ** ALGEBRAIC_RATE
        lags = np.where(is_algebraic, left, 1) ** (2 * LAG - 2)
        hidden = np.sqrt((spikes * lags).sum(axis=0) / self._samples)
        return np.asarray(np.hypot(factors, np.minimum(hidden, MOST_HIDDEN * factors)))

    def _squares(self, lattice: Lattice, rows: NDArray[np.intp]) -> Floats:
        """Return the (intervals, rows) squares of the coordinates, which are 0 at the centre."""
        size = int(lattice.sizes[0])
        turns = np.outer(lattice.generators[0, self._axes], rows + 1) % size / size
        if lattice.shift is not None:
            turns += lattice.shift[self._axes, np.newaxis]
        return np.asarray(np.cos(2 * np.pi * turns) ** 2)
