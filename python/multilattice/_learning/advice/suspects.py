"""Warnings that a study's values are out of order, shifted by some rows, or wrong."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._base.checks import as_columns
from ..._base.suspects import MIN_SAMPLES, most_outliers, standing_apart
from ..._sampling.task import describe_point
from ..judge.judge import Judge

# A fit explains next to nothing if its error is this share of the values' deviation.
UNEXPLAINED, FEWEST_SAMPLES_FOR_ORDER = 0.9, 100
SHIFTS = (1, -1, 2, -2, 3, -3)
# Only a fit whose error is above this share of the deviation is worth the trials of shifts.
POOR = 0.1
# A shift of given runs is tried only if it leaves this share of a rough fit's error.
PROMISING = 0.9
FEWEST_SAMPLES, TRIAL_SAMPLES, MOST_CHECKED = 40, 200, 20_000
# A shift, or leaving out some runs, must make a fit this much better.
SHIFT_GAIN, OUTLIER_GAIN = 4, 8
# Of at least so many runs that an earlier fit misses, a shift must mend this share.
FEWEST_MISSED, MENDED_SHARE = 8, 0.7
# Residuals of this many times the error, and the others, are worth a second fit.
SUSPICIOUS = 3
# But only if such residuals hold this share of the squared error, even once they are fitted.
LEAST_SHARE = 0.02
# One wrong value can hide the next.
MOST_REFITS = 2


def describe_disorder(judge: Judge) -> list[str]:
    """Return a warning if no output depends on the points that its values were told for."""
    spread = judge.spread
    varies = spread.deviations > 1e-12 * spread.sizes
    is_unexplained = (judge.verdict().errors > UNEXPLAINED * spread.deviations)[varies]
    if judge.steps[-1][0] < FEWEST_SAMPLES_FOR_ORDER or not (varies.any() and is_unexplained.all()):
        return []
    return [
        "the fit explains next to nothing of the values. They may be in another order than their "
        "points, or f may be mostly noise, or vary too fast for so few samples"
    ]


def describe_wrong_values(judge: Judge, *, was_told: bool) -> list[str]:
    """Return a warning that names the runs without which the fit is far better, if any."""
    samples, errors = judge.steps[-1]
    earlier = [errors for count, errors in judge.steps if 4 * count <= samples]
    # A wrong value acts like noise, which four times the samples only halve, give or take chance.
    if samples < MIN_SAMPLES or (earlier and (errors <= 0.05 * np.min(earlier, axis=0)).all()):
        return []
    others, without, runs = judge.columns.copy(), judge, judge.surprising_runs()
    for _ in range(MOST_REFITS):
        if not len(suspects := _suspects(without, samples)):
            break
        others[suspects] = np.nan
        without, runs = judge.of_other(others, judge.model), np.union1d(runs, suspects)
        if not without.is_ready:
            return []
    if not (OUTLIER_GAIN * without.verdict().errors < judge.verdict().errors).any():
        return []
    # A run that a good fit has not seen may be missed by as much as all the others together.
    misses = _misses_in_errors(without, runs, judge.columns[runs])
    wrong = np.sort(runs[standing_apart(misses, most_outliers(samples), samples**0.5)]).tolist()
    if not wrong:
        return []
    which = (
        f"run {wrong[0]} stands" if len(wrong) == 1 else f"runs {', '.join(map(str, wrong))} stand"
    )
    advice = f"{_numbering(judge)}. Check for a failed run or a miscopied number"
    if not was_told:
        point = describe_point(judge.runs.sequence.points(wrong[0], wrong[0] + 1)[0])
        advice = f"Run {wrong[0]} is at {point}. Check whether f fails there, or has a pole nearby"
    return [
        f"{which} far outside the fit of the other samples, which alone are fitted far better. "
        + advice
    ]


def _numbering(judge: Judge) -> str:
    return "Runs count from 0 in the order asked" + " or given" * bool(
        judge.runs.sequence.num_given
    )


def _suspects(judge: Judge, samples: int) -> NDArray[np.intp]:
    """Return the runs that stand out of the fit, or did so before it swallowed them."""
    runs = judge.surprising_runs()
    misses = _misses_in_errors(judge, runs, judge.columns[runs])
    chosen = standing_apart(misses, most_outliers(samples), 1, SUSPICIOUS)
    matter = np.hypot.reduce(misses[chosen], initial=0) >= np.sqrt(LEAST_SHARE * samples)
    return np.union1d(runs[chosen if matter else chosen[:0]], judge.shocking_runs())


def _misses_in_errors(
    judge: Judge, runs: NDArray[np.intp], values: NDArray[Any]
) -> NDArray[np.float64]:
    verdict = judge.verdict()
    fitted = as_columns(verdict.expansion.evaluate(judge.runs.sequence.points_of(runs)))
    errors = np.maximum(verdict.errors, 1e-11 * np.abs(values))
    misses = np.abs(values - fitted) / np.where(errors > 0, errors, np.inf)
    return np.asarray(np.nan_to_num(misses).max(axis=1))


def describe_shift(judge: Judge) -> list[str]:
    """Return a warning if the values fit far better a few runs away, as after counting from 1.

    Along a lattice such values are another smooth function, so a fit explains a good part of them.
    """
    deviations = judge.spread.deviations
    shares = judge.verdict().errors / np.where(deviations > 0, deviations, np.inf)
    output = int(np.argmax(shares))
    if judge.steps[-1][0] < FEWEST_SAMPLES or not shares[output] > POOR:
        return []
    values = judge.columns[:, output]
    found = _shift_of_later_runs(judge, values, output) or _shift_of_all(judge, values)
    if found is None:
        return []
    which, shift = found
    return [
        f"the values{which} fit far better if that of run n belongs to run "
        f"n {'+' if shift > 0 else '-'} {abs(shift)}. {_numbering(judge)}. "
        "Check the numbering, and look for a lost or doubled row"
    ]


def _shift_of_all(judge: Judge, values: NDArray[Any]) -> tuple[str, int] | None:
    def error(shift: int) -> float:
        trial = _judge_of_first(judge, _moved(values, shift), TRIAL_SAMPLES)
        return float(trial.steps[-1][1][0]) if trial.is_ready else np.inf

    shifts = _promising_shifts(judge, values) if _is_mostly_given(judge) else SHIFTS
    if not (errors := {shift: error(shift) for shift in shifts}):
        return None
    best = min(errors, key=errors.__getitem__)
    return ("", best) if SHIFT_GAIN * errors[best] < error(0) else None


def _promising_shifts(judge: Judge, values: NDArray[Any]) -> tuple[int, ...]:
    """Given runs are often noisy, and a trial of each shift would take far longer than their fit.

    One fixed kernel gives the leave-one-out errors of all shifts at once.
    """
    from scipy.spatial.distance import cdist

    rows = np.flatnonzero(np.isfinite(values))[:TRIAL_SAMPLES]
    points = judge.runs.sequence.points_of(rows)
    spans = np.ptp(points, axis=0)
    points = (points - points[0]) / np.where(spans > 0, spans, 1)
    squares = cdist(points, points, "sqeuclidean")
    kernel = np.exp(-squares / (squares.mean() or 1)) + 1
    inverse = np.linalg.inv(kernel + 0.1 * np.eye(len(rows)))
    centred = values - values[rows].mean()
    moved = np.nan_to_num([_moved(centred, shift)[rows] for shift in (0, *SHIFTS)])
    errors = np.abs(moved @ inverse / np.diag(inverse)).mean(axis=1)
    best = int(np.argmin(errors))
    return (SHIFTS[best - 1],) if errors[best] < PROMISING * errors[0] else ()


def _shift_of_later_runs(judge: Judge, values: NDArray[Any], output: int) -> tuple[str, int] | None:
    """Judge them by the fit of the step after which the error rose, or of the first given runs."""
    samples, errors = min(judge.steps, key=lambda step: step[1][output])
    if _is_mostly_given(judge):  # Their steps are shuffled.
        samples = min(TRIAL_SAMPLES, judge.steps[-1][0] // 3)
    elif not SHIFT_GAIN * errors[output] < judge.steps[-1][1][output]:
        return None
    trusted = _judge_of_first(judge, values, samples)
    start, verdict = trusted.runs.num_asked, trusted.verdict()
    told = values[start : start + MOST_CHECKED]
    predicted = verdict.expansion.evaluate(judge.runs.sequence.points(start, start + len(told)))
    misses = np.abs(told - predicted)
    is_missed = misses > SHIFT_GAIN * verdict.errors[0]
    mended = {
        shift: np.flatnonzero(
            is_missed & (SHIFT_GAIN * abs(told - _moved(predicted, -shift)) < misses)
        )
        for shift in SHIFTS
    }
    best = max(mended, key=lambda shift: len(mended[shift]))
    if len(mended[best]) < max(FEWEST_MISSED, MENDED_SHARE * is_missed.sum()):
        return None
    first, last = start + mended[best][[0, -1]]
    return f" of about the runs {first} to {last}", best


def _is_mostly_given(judge: Judge) -> bool:
    return 2 * judge.runs.sequence.num_given > judge.runs.num_asked


def _moved(values: NDArray[Any], shift: int) -> NDArray[Any]:
    moved = np.roll(values, shift)
    moved[slice(shift) if shift >= 0 else slice(shift, None)] = np.nan
    return moved


def _judge_of_first(judge: Judge, values: NDArray[Any], samples: int) -> Judge:
    """Judge the first `samples` values, and the rest of their batch unless it was given."""
    known = np.cumsum(np.isfinite(values))
    row = np.searchsorted(known, min(samples, known[-1]))
    sequence = judge.runs.sequence
    batch = next(batch for batch in sequence.batches if batch.stop > row)
    stop = batch.stop if batch.given is None else row + 1
    model = "kernel" if sequence.num_draws or sequence.num_given else "sparse"
    return judge.of_other(values[:stop], model)
