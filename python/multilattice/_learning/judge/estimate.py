"""From residuals at runs that a fit has never seen to its L2 error under the distributions.

Residuals have a row per run and a column per output.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._base.checks import root_mean_square
from ..points.point_set import PointSet
from . import tuning


def cautious_error(residuals: NDArray[Any], weights: Floats) -> Floats:
    """Return the weighted root mean square, raised the more the fewer residuals make it up."""
    shares = weights / weights.sum()
    errors = root_mean_square(residuals, shares)
    with np.errstate(all="ignore"):
        parts = shares[:, np.newaxis] * np.square(np.abs(residuals) / errors)
        return np.asarray(errors * (1 + tuning.CAUTION * np.fmin(np.square(parts).sum(axis=0), 1)))


class Densities:
    """Nodes crowd towards the ends of each range. Other points know their own weights."""

    def __init__(self, variables: Variables) -> None:
        self._axes = np.flatnonzero(~variables.periodic)
        self._logs = np.log(tuning.BINS * variables.bin_shares(tuning.BINS)[self._axes] + 1e-12)

    def log_ratios(self, at: PointSet) -> Floats:
        """Return the logarithm of the variables' density over that of such points, at each."""
        if at.lattice is None or not len(self._axes):
            return at.log_ratios
        turns = at.turns[:, self._axes]
        bins = (np.abs(turns - np.rint(turns)) * (2 * tuning.BINS - 1e-9)).astype(np.intp)
        return np.asarray(self._logs[np.arange(len(self._axes)), bins].sum(axis=1))


def weights_of(log_ratios: Floats) -> Floats:
    """Return what each run counts, beside a fair draw from the distributions.

    In many variables the exact weights rest on one or two nodes, so they are flattened.
    """
    if not log_ratios.any():
        return np.ones(len(log_ratios))
    weights = np.exp(log_ratios - log_ratios.max())
    while weights.sum() ** 2 < tuning.EFFECTIVE_SHARE * len(weights) * (weights @ weights):
        weights = np.sqrt(weights + 1e-300)
    worth = np.exp(np.clip(log_ratios, -100, 0)).sum()
    return np.asarray(weights * (worth / weights.sum()))


def _usual_size(residuals: NDArray[Any]) -> Floats:
    """Return the upper quartile of the sizes, which a few large ones do not move."""
    rank = 3 * len(residuals) // 4
    return np.asarray(np.partition(np.abs(residuals), rank, axis=0)[rank])


class Spikes(NamedTuple):
    """What stood far out of the residuals of one batch, before it joined the fit.

    Around a cusp or a peak, most of an error lies in less room than a run has. The few runs that
    are held back miss it, but each run is predicted once.
    """

    after: int  # The runs before this batch
    runs: int
    usual: Floats
    excess: Floats  # The root of a weighted sum of squares

    @classmethod
    def of(cls, sizes: Floats, log_ratios: Floats, after: int) -> Spikes:
        usual = _usual_size(sizes)
        roots = np.exp(np.minimum(log_ratios, np.log(tuning.HEAVIEST_SPIKE)) / 2)
        beyond = np.maximum(sizes * roots[:, np.newaxis] - tuning.SPIKE * usual, 0)
        return cls(after, len(sizes), usual, np.hypot.reduce(beyond[beyond.any(axis=1)], initial=0))


def _spike_errors(history: Sequence[Spikes], usual: Floats) -> Floats:
    """Return what is left of the spikes, now that the usual residual has this size."""
    after, runs, before, excess = map(np.array, zip(*history, strict=True))
    ages = after[:, np.newaxis] / (after[-1] + runs[-1])
    progress = np.divide(usual, before, out=np.ones_like(before), where=usual < before)
    # They lag behind the rest, unless that falls so fast that f must be smooth at this scale.
    lagging = np.minimum(progress**tuning.SPIKE_PACE, tuning.MOST_SPIKE_LAG * progress)
    left = np.where(progress > ages**tuning.SMOOTH_RATE, lagging, progress)
    # Those that keep coming back as large have not fallen at all, short of a leap of the rest.
    is_recent = ages >= 0.5
    recent, earlier = ((excess * marks).max(axis=0) for marks in (is_recent, ~is_recent))
    is_lasting = is_recent & (2 * recent > earlier) & (earlier > 0) & (progress > tuning.LEAP)
    return np.asarray(np.hypot.reduce(excess * np.where(is_lasting, 1, left)) / np.sqrt(runs.sum()))


class Evidence(NamedTuple):
    """What a fit has missed of runs that it had not seen, and the weights of those."""

    residuals: NDArray[Any]
    weights: Floats
    spikes: Sequence[Spikes] = ()
    # The error at runs that came after the fit had stopped taking any, and their number
    later: tuple[Floats | float, int] = (0.0, 0)

    def with_later(self, errors: Floats, count: int) -> Evidence:
        earlier, total = self.later[0], self.later[1] + count
        pooled = np.hypot(earlier * (1 - count / total) ** 0.5, errors * (count / total) ** 0.5)
        return self._replace(later=(pooled, total))

    def errors(self, probes: Evidence | None = None) -> Floats:
        """Return the estimate, which is infinite while there is no residual."""
        if not len(self.residuals):
            return np.full(self.residuals.shape[1], np.inf)
        if probes is None or not len(probes.residuals):
            errors = cautious_error(self.residuals, self.weights)
        else:
            residuals = np.concatenate([self.residuals, probes.residuals])
            together = cautious_error(residuals, np.append(self.weights, probes.weights))
            errors = np.maximum(together, probes.errors())
        errors = np.fmax(errors, self.later[0])
        if any(spikes.excess.any() for spikes in self.spikes):
            return np.hypot(errors, _spike_errors(self.spikes, _usual_size(self.residuals)))
        return errors
