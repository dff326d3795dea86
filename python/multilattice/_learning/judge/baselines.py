"""The constant and the linear fit, which are always candidates.

They search for nothing, so what they would miss of each run without it is known in closed form.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._base.checks import root_mean_square
from ..._results.expansion import Fit
from ..._results.sparse import SparseExpansion, sparse_expansion
from ..models.model import Examples
from . import tuning
from .estimate import cautious_error

# To choose from, as shares of the mean squared singular value
_RIDGES = np.append(np.logspace(2, -4, 13), 1e-24)


class Spread(NamedTuple):
    """Of each output's values, under the distributions. `errors` are those of the constant."""

    means: NDArray[Any]
    deviations: Floats
    sizes: Floats
    reaches: Floats  # The greatest distance of a value from the mean
    errors: Floats

    @classmethod
    @np.errstate(over="ignore")
    def of(cls, values: NDArray[Any], weights: Floats) -> Spread:
        shares = weights / weights.sum()
        # Halves cannot overflow, and equal values leave exact zeros.
        halves = values / 2 - values[0] / 2
        shifts = np.einsum("i,ij->j", shares, halves)
        distances = np.abs(halves - shifts)
        means, deviations = 2 * (values[0] / 2 + shifts), 2 * root_mean_square(distances, shares)
        sizes = np.hypot(np.abs(means), deviations)
        # Two or three values can agree by chance.
        errors = 3 * sizes
        if len(values) > 3:
            without_each = distances / np.maximum(1 - shares[:, np.newaxis], 1e-3)
            errors = 2 * cautious_error(without_each, weights)
        return cls(means, deviations, sizes, 2 * distances.max(axis=0), errors)

    def with_swings(self, errors: Floats, fit: Fit) -> Floats:
        """Raise the errors of a rough fit that varies far more than the runs: it has gone wild."""
        if not (is_rough := errors > tuning.ROUGH * self.deviations).any():
            return errors
        swings = np.fmin(fit.rough_deviation, np.inf)
        errors = np.where(is_rough & (swings > self.reaches), np.fmax(errors, swings), errors)
        is_poor = errors > tuning.POOR * self.deviations
        return np.where(is_poor, np.fmax(errors, swings - self.errors), errors)

    def constant(self, variables: Variables) -> SparseExpansion:
        row, is_real = np.zeros((1, len(variables.free)), int), np.isrealobj(self.means)
        return sparse_expansion(variables, row, self.means[np.newaxis], is_real, error=np.inf)


def linear_fit(
    variables: Variables, batches: list[Examples]
) -> tuple[SparseExpansion, NDArray[Any]]:
    """Return the fit by T_1, or by a cosine and a sine, and its leave-one-out residuals.

    A category gets a level for each label, through its higher degrees.
    """
    dim, waves = len(variables.free), np.flatnonzero(variables.periodic)
    angles = 2 * np.pi * np.concatenate([runs.at.turns for runs in batches])
    values = np.concatenate([runs.values for runs in batches])
    higher = [
        (p, k) for p, a in enumerate(variables.free_axes) for k in range(2, len(a.labels or ()))
    ]
    owners, degrees = np.array(higher, np.intp).reshape(-1, 2).T
    columns = np.hstack(
        [np.cos(angles), np.sin(angles[:, waves]), np.cos(degrees * angles[:, owners])]
    )
    offsets, slopes, residuals = _ridge_regression(columns, values)
    forward, sines, levels = np.split(slopes, [dim, dim + len(waves)])
    forward = forward.astype(complex)
    backward = (forward[waves] + 1j * sines) / 2
    forward[waves] = (forward[waves] - 1j * sines) / 2
    steps = np.eye(dim, dtype=np.int8)
    rows = np.vstack(
        [
            0 * steps[0],
            steps,
            -steps[waves],
            degrees.astype(np.int16)[:, np.newaxis] * steps[owners],
        ]
    )
    coefficients = np.vstack([offsets, forward, backward, levels])
    return sparse_expansion(variables, rows, coefficients, np.isrealobj(values)), residuals


def _ridge_regression(columns: Floats, values: NDArray[Any]) -> tuple[NDArray[Any], ...]:
    """Each output gets the ridge that generalised cross-validation prefers."""
    units = np.ldexp(1.0, np.frexp(np.abs(values).max(axis=0))[1] - 1)
    moved = values / units - values[0] / units
    means, centre = moved.mean(axis=0), columns.mean(axis=0)
    left, sizes, right = np.linalg.svd(columns - centre, full_matrices=False)
    along = left.T @ (moved - means)
    across = (np.abs(moved - means - left @ along) ** 2).sum(axis=0)
    kept = sizes**2 / (sizes**2 + _RIDGES[:, np.newaxis] * (sizes**2).mean() + 1e-300)
    # Two spare runs keep a fit that nearly interpolates from looking good.
    spare = np.maximum(len(values) - 3 - kept.sum(axis=1, keepdims=True), 0)
    with np.errstate(all="ignore"):
        scores = (across + (1 - kept) ** 2 @ np.abs(along) ** 2 + 1e-300) / spare**2
        best = kept[np.argmin(scores, axis=0)].T
        slopes = right.T @ (along * best / np.maximum(sizes, 1e-12)[:, np.newaxis])
        leverages = 1 / len(values) + left**2 @ best
        residuals = (moved - means - left @ (along * best)) / (1 - leverages)
        return values[0] + (means - centre @ slopes) * units, slopes * units, residuals * units
