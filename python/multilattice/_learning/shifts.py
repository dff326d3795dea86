"""Notice values that were told for their neighbours' runs, as after counting the runs from 1.

Along a lattice such values are another smooth function, so a fit explains a good part of them.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .estimate import standard_deviation
from .fitting import Fitting

SHIFTS = (1, -1, 2, -2, 3, -3)
# Only a fit whose error is above this share of the deviation is worth the trials.
POOR = 0.1
FEWEST_SAMPLES, TRIAL_SAMPLES, MOST_CHECKED = 40, 200, 20_000
GAIN = 4
# Of at least so many runs that an earlier fit misses, a shift must mend this share.
FEWEST_MISSED, MENDED_SHARE = 8, 0.7


def describe_shift(fitting: Fitting) -> list[str]:
    """Return a warning if the values fit far better a few runs away."""
    deviations = standard_deviation(fitting.known_values())
    shares = fitting.node_errors / np.where(deviations > 0, deviations, np.inf)
    output = int(np.argmax(shares))
    if fitting.steps[-1][0] < FEWEST_SAMPLES or not shares[output] > POOR:
        return []
    values = fitting.values()[:, output]
    found = _shift_of_later_runs(fitting, values, output) or _shift_of_all(fitting, values)
    if found is None:
        return []
    which, shift = found
    return [
        f"the values{which} fit far better if that of run n belongs to run "
        f"n {'+' if shift > 0 else '-'} {abs(shift)}. Runs count from 0 in the order asked. "
        "Check the numbering, and look for a lost or doubled row"
    ]


def _shift_of_all(fitting: Fitting, values: NDArray[Any]) -> tuple[str, int] | None:
    def error(shift: int) -> float:
        moved = _moved(values, shift)
        return float(_fit_of_first(fitting, moved, TRIAL_SAMPLES).node_errors[0])

    errors = {shift: error(shift) for shift in SHIFTS}
    best = min(errors, key=errors.__getitem__)
    return ("", best) if GAIN * errors[best] < error(0) else None


def _shift_of_later_runs(
    fitting: Fitting, values: NDArray[Any], output: int
) -> tuple[str, int] | None:
    """Judge them by the fit of the step after which the error rose."""
    samples, errors = min(fitting.steps, key=lambda step: step[1][output])
    if not GAIN * errors[output] < fitting.steps[-1][1][output]:
        return None
    trusted = _fit_of_first(fitting, values, samples)
    start = len(trusted.values())
    told = values[start : start + MOST_CHECKED]
    points = fitting.sequence.points(start, start + len(told))
    predicted = trusted.result().expansion.evaluate(points)
    misses = np.abs(told - predicted)
    is_missed = misses > GAIN * trusted.node_errors[0]
    mended = {
        shift: np.flatnonzero(is_missed & (GAIN * abs(told - _moved(predicted, -shift)) < misses))
        for shift in SHIFTS
    }
    best = max(mended, key=lambda shift: len(mended[shift]))
    if len(mended[best]) < max(FEWEST_MISSED, MENDED_SHARE * is_missed.sum()):
        return None
    first, last = start + mended[best][[0, -1]]
    return f" of about the runs {first} to {last}", best


def _moved(values: NDArray[Any], shift: int) -> NDArray[Any]:
    moved = np.roll(values, shift)
    moved[slice(shift) if shift >= 0 else slice(shift, None)] = np.nan
    return moved


def _fit_of_first(fitting: Fitting, values: NDArray[Any], samples: int) -> Fitting:
    """Fit the batches that hold the first `samples` values."""
    known = np.cumsum(np.isfinite(values))
    row = np.searchsorted(known, min(samples, known[-1]))
    stop = next(batch.stop for batch in fitting.sequence.batches if batch.stop > row)
    trial = Fitting(fitting.sequence, "sparse", 1)
    trial.update(values[:stop])
    return trial
