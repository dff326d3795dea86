"""A candidate's finished fit, and its error estimate with all that may be hidden."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._axes.spreading import reaching
from ..._base.checks import root_mean_square
from ..._results.expansion import Fit
from ..._results.series import SeriesExpansion
from ..models.model import Examples, Model
from ..points.draws import draws
from ..points.point_set import PointSet
from ..points.sequence import PROBES_OF_ONE
from . import tuning
from .baselines import Spread
from .contender import Contender, Lineup
from .ends import end_errors
from .estimate import Evidence, weights_of
from .held_out import pairs_of


@dataclass(frozen=True)
class Finalist:
    """A finished fit. Its errors are L2 errors under the distributions, one for each output."""

    expansion: Fit
    fit_errors: Floats
    end_errors: Floats  # (dim, 2, outputs)
    held_out: NDArray[Any]

    @property
    def errors(self) -> Floats:
        at_ends = np.hypot.reduce(self.end_errors.reshape(-1, len(self.fit_errors)))
        return np.asarray(np.hypot.reduce([self.fit_errors, at_ends, self.expansion.tail_error]))


class Candidate(NamedTuple):
    handicap: float  # On its errors, so that the simpler fit wins a tie
    evidence: Evidence
    finish: Callable[[], Fit | None]
    probes: list[Examples]
    held_out: NDArray[Any]  # The values and predictions behind the evidence, before any scaling
    contender: Contender | None = None

    def frozen(self, probes: list[Examples]) -> Candidate:
        """Return it with its present fit for good, to be judged by these probes."""
        fit = self.finish()
        return self._replace(finish=lambda: fit, probes=probes)


def finalist(
    fit: Fit, candidate: Candidate, lineup: Lineup, spread: Spread, workers: int
) -> Finalist:
    _, evidence, _, probes, held_out, contender = candidate
    misses = [runs.values - fit.evaluate(runs.at.points, workers) for runs in probes]
    at_probes = Evidence(np.concatenate(misses), weights_at(probes)) if misses else None
    errors = evidence.errors(at_probes)
    if at_probes is not None:
        held_out = np.concatenate([held_out, pairs_of(probes, at_probes.residuals)], axis=1)
    if isinstance(fit, SeriesExpansion):
        errors = spread.with_swings(errors, fit)
        lattices = [r.at.lattice for r in lineup.batches if r.at.lattice is not None]
        return Finalist(fit, errors, end_errors(fit, lattices, errors), held_out)
    if contender is not None:
        errors = np.fmax(errors, tuning.UNREST * _distance(fit, contender.model, workers))
        # These few confirm nothing. Having judged it, they join it, as the held runs do.
        more = sum(map(len, probes))
        if 0 < more <= PROBES_OF_ONE and contender.count < tuning.SCARCE:
            errors = errors * contender.gain(errors, spread.deviations, more)
            fit = contender.finished_with(probes)
    errors = np.fmax(spread.with_swings(errors, fit), tuning.SAMPLED_FLOOR * spread.deviations)
    no_ends = np.zeros((fit.variables.dim, 2, len(errors)))
    return Finalist(fit.select(np.arange(len(errors)), errors), errors, no_ends, held_out)


def weights_at(probes: list[Examples]) -> Floats:
    return weights_of(np.concatenate([np.empty(0), *(runs.at.log_ratios for runs in probes)]))


def _distance(fit: Fit, model: Model, workers: int) -> Floats:
    """Return the L2 distance between a finished fit and the one without the held runs."""
    count = max(min(tuning.UNREST_POINTS, 2**20 // len(fit.error)), 64)
    variables, distances = fit.variables, []
    u = np.random.default_rng(0).random((count, len(variables.free)))
    u, far_ratios = reaching(u, ~variables.periodic, tuning.UNREST_SCORE)
    wide, wide_ratios = draws(variables, 0, 0, count)
    for points, weights in (
        (wide, weights_of(wide_ratios)),
        (variables.draw(u), np.exp(far_ratios)),
    ):
        earlier = model.predict(PointSet(variables, points, np.arange(count)))
        with np.errstate(all="ignore"):
            change = fit.evaluate(points, workers) - earlier
            distances.append(root_mean_square(change, weights / weights.sum()))
    return np.asarray(np.max(distances, axis=0))


def pooled(errors: Floats, constant: Floats) -> Floats:
    """Among many outputs, move each estimate towards what the others make likely."""
    if len(errors) < tuning.POOLED_OUTPUTS:
        return errors
    with np.errstate(all="ignore"):
        likely = constant * (np.hypot.reduce(errors) / np.hypot.reduce(constant))
        return np.asarray(
            np.fmin(np.fmax(likely, errors / tuning.POOLING), errors * tuning.POOLING)
        )
