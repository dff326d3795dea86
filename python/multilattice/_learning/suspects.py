"""Warnings that a study's values are out of order, or that a few of them are wrong."""

from __future__ import annotations

import numpy as np

from .._base.checks import as_columns
from .._base.suspects import MAX_OUTLIERS, MIN_SAMPLES, SPARE_SAMPLES_PER_OUTLIER
from .._sampling.task import describe_point
from .estimate import root_mean_square, standard_deviation
from .fitting import Fitting
from .shifts import describe_shift

# A fit explains next to nothing if its error is this share of the values' deviation.
UNEXPLAINED = 0.95
FEWEST_SAMPLES_FOR_ORDER = 100
# A residual of this many times the error is worth a second fit, which must be this much better.
SUSPICIOUS, GAIN = 5, 8
# It can be only if such residuals hold this share of the squared error, even once they are fitted.
LEAST_SHARE = 0.02


def describe_doubts(fitting: Fitting, *, was_told: bool) -> list[str]:
    """Return the most telling warning, if any. Only values that were told can be out of order."""
    disorder = was_told and (describe_shift(fitting) or _describe_disorder(fitting))
    return disorder or _describe_outliers(fitting, was_told)


def _describe_disorder(fitting: Fitting) -> list[str]:
    """Return a warning if no output depends on the points that its values were told for."""
    values = fitting.known_values()
    deviations = standard_deviation(values)
    varies = deviations > 1e-12 * root_mean_square(values)
    errors = np.maximum(fitting.node_errors, fitting.steps[-1][1])
    is_unexplained = errors[varies] > UNEXPLAINED * deviations[varies]
    if len(values) < FEWEST_SAMPLES_FOR_ORDER or not varies.any() or not is_unexplained.all():
        return []
    return [
        "the fit explains next to nothing of the values. They may be in another order than their "
        "points, or f may be mostly noise, or vary too fast for so few samples"
    ]


def _describe_outliers(fitting: Fitting, was_told: bool) -> list[str]:
    """Return a warning that names the runs without which the fit is far better, if any."""
    samples, estimates = fitting.steps[-1]
    earlier = [errors for count, errors in fitting.steps if 4 * count <= samples]
    # A wrong value acts like noise, which four times the samples only halve, give or take chance.
    if samples < MIN_SAMPLES or (earlier and (estimates <= 0.05 * np.min(earlier, axis=0)).all()):
        return []
    runs, values = fitting.surprising_runs(), fitting.values()
    points = fitting.sequence.points_of(runs)

    def misses_in_errors(fit: Fitting) -> np.ndarray:
        expansion = fit.result(with_ends=False).expansion
        misses = np.abs(values[runs] - as_columns(expansion.evaluate(points)))
        errors = np.maximum(fit.node_errors, 1e-11 * np.abs(values[runs]))
        return np.asarray((misses / np.where(errors > 0, errors, np.inf)).max(axis=1))

    misses = misses_in_errors(fitting)
    chosen = misses > max(SUSPICIOUS, misses.max() / 5)
    if not 0 < chosen.sum() <= min(MAX_OUTLIERS, samples // SPARE_SAMPLES_PER_OUTLIER):
        return []
    if np.hypot.reduce(misses[chosen]) < np.sqrt(LEAST_SHARE * samples):
        return []
    without = fitting.without(runs[chosen])
    wrong = runs[chosen & (misses_in_errors(without) > GAIN * np.sqrt(samples))].tolist()
    if not wrong or not (GAIN * without.node_errors < fitting.node_errors).any():
        return []
    which = (
        f"run {wrong[0]} stands" if len(wrong) == 1 else f"runs {', '.join(map(str, wrong))} stand"
    )
    advice = "Runs count from 0 in the order asked. Check for a failed run or a miscopied number"
    if not was_told:
        point = describe_point(fitting.sequence.points(wrong[0], wrong[0] + 1)[0])
        advice = f"Run {wrong[0]} is at {point}. Check whether f fails there, or has a pole nearby"
    return [
        f"{which} far outside the fit of the other samples, which alone are fitted far better. "
        + advice
    ]
