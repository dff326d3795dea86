"""From a model's own errors, at the nodes, to honest ones under the variables' distribution."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables
from .._designs.lattice import Lattice

BINS = 16
MAX_ROWS = 4096
# What one lattice counts, beside the next.
MEMORY = 0.6


def root_mean_square(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return it for each column, with no overflow and no underflow."""
    sizes = np.abs(values) if values.dtype.kind == "c" else values
    squares = np.einsum("ij,ij->j", sizes, sizes)
    if all(1e-280 < square < 1e280 for square in squares.tolist()):
        return np.asarray(np.sqrt(squares / len(sizes)))
    sizes = np.abs(sizes)
    largest = sizes.max(axis=0)
    scaled = sizes / np.where(largest > 0, largest, 1)
    result: NDArray[np.float64] = largest * np.sqrt(
        np.einsum("ij,ij->j", scaled, scaled) / len(scaled)
    )
    return result


def standard_deviation(values: NDArray[Any]) -> NDArray[np.float64]:
    """Return it for each column. The mean is summed in parts that cannot overflow."""
    return root_mean_square(values - (values / len(values)).sum(axis=0))


def folded_turns(
    lattice: Lattice, axes: NDArray[np.intp], rows: NDArray[np.intp]
) -> NDArray[np.float64]:
    """Return the (axes, rows) turns of a lattice's samples, mirrored into [0, 1/2]."""
    size = int(lattice.sizes[0])
    turns = np.outer(lattice.generators[0, axes], rows + 1) % size / size
    if lattice.shift is not None:
        turns += lattice.shift[axes, np.newaxis]
    return np.asarray(np.abs(turns - np.rint(turns)))


class Calibration:
    """Learns, from the residuals on each lattice before it joins the fit, a factor per output.

    It makes up for a model that was too hopeful, and for nodes that crowd where the variables
    seldom lie. Weights for the latter would vary wildly in many variables, so each variable is
    reweighted alone, and the effects are multiplied.
    """

    def __init__(self, variables: Variables, outputs: int) -> None:
        self._axes = np.flatnonzero(~variables.periodic)
        self.densities = BINS * variables.bin_shares(BINS)[self._axes]
        self._optimism = np.ones(outputs)
        self._rows = 0.0
        self._weight_sums = np.zeros((len(self._axes), 1))
        self._weighted_shares = np.zeros((len(self._axes), outputs))

    def record(
        self, lattice: Lattice, residuals: NDArray[Any], claimed: NDArray[np.float64]
    ) -> None:
        """Take the residuals on a lattice, of a fit whose errors were `claimed` to be so large."""
        known = np.flatnonzero(np.isfinite(residuals[:, 0]))
        if len(known) == 0 or not np.isfinite(claimed).all():
            return
        found = root_mean_square(residuals[known])
        known = known[:: -(-len(known) // MAX_ROWS)]
        self._rows = MEMORY * self._rows + len(known)
        # An error at the rounding level, or of zero, says nothing of the next one.
        ratios = np.divide(found, claimed, out=np.ones_like(found), where=claimed > found / 1e3)
        self._optimism += (np.minimum(ratios, 5) ** 2 - self._optimism) * len(known) / self._rows
        if len(self._axes) == 0:
            return
        bins = (folded_turns(lattice, self._axes, known) * (2 * BINS - 1e-9)).astype(np.intp)
        weights = np.take_along_axis(self.densities, bins, axis=1)
        misses = residuals[known]
        scale = root_mean_square(misses)
        shares = np.where(scale > 0, np.abs(misses) / np.where(scale > 0, scale, 1), 1) ** 2
        self._weight_sums = MEMORY * self._weight_sums + weights.sum(axis=1, keepdims=True)
        self._weighted_shares = MEMORY * self._weighted_shares + np.einsum(
            "ai,io->ao", weights, shares
        )

    @property
    def factors(self) -> NDArray[np.float64]:
        # A few imagined samples with no effect keep the first lattices from deciding.
        effects = (self._weighted_shares + 10) / (self._weight_sums + 10)
        squares = np.maximum(self._optimism, 1) * np.clip(effects.prod(axis=0), 1e-4, 16)
        result: NDArray[np.float64] = np.sqrt(squares)
        return result
