"""When a run ends, and why. Only probes, which no fit has seen, can confirm a tolerance."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._base.checks import as_columns, root_mean_square
from ..._results.pooling import yardsticks
from ..._sampling.chunks import finite_rows
from ..points.sequence import MOST_PROBES, TWIN_PAIRS, TWINS
from . import tuning
from .judge import Judge, Verdict

EPSILON = float(np.finfo(np.float64).eps)


class Cause(enum.Enum):
    """Why a run has ended short of its tolerance."""

    BUDGET = enum.auto()
    UNCONFIRMED = enum.auto()
    TAILS = enum.auto()
    NOISE = enum.auto()
    FULL = enum.auto()


@dataclass(frozen=True)
class Outcome:
    """The end of a run. With a `cause` come the output that is worst off, and its tolerance."""

    converged: bool
    cause: Cause | None = None
    output: int = 0
    bound: float = 0.0


class Stopping:
    """Steers a run towards ``error <= atol + rtol * deviation``, for every output.

    In a series, the deviations have a floor.
    Each step has a new one, so a resumed run decides as an unbroken one does.
    """

    def __init__(self, judge: Judge, rtol: float, atol: float) -> None:
        self._judge, self._rtol, self._atol = judge, rtol, atol

    def next_step(self, room: int) -> Outcome | None:
        """End the run, or add at most `room` points to the sequence. The judge is up to date."""
        judge, sequence = self._judge, self._judge.runs.sequence
        if (self._rtol == 0 and self._atol == 0) or not judge.is_ready:
            return None if sequence.spend(room) else Outcome(False)
        spread, (samples, errors) = judge.spread, judge.steps[-1]
        # The runs give only a rough deviation, and a finished fit is a little better.
        rough_bounds = self._bounds(spread.deviations)
        is_near = bool((errors <= tuning.SLACK * rough_bounds).all())
        probes = self._probes_wanted()
        if (is_near or sequence.batches[-1].is_probe) and (
            len(judge.steps) > 1 or room < sequence.step + probes
        ):
            verdict, bounds = self._finish()
            # While the budget lasts, a little is left for what no run has hit.
            aims = bounds / np.maximum(verdict.margins, tuning.MARGIN)
            if (verdict.errors <= np.maximum(aims, self._rounding)).all():
                return self._confirm(probes, room)
            # Their error falls with the fit's, but more slowly, and not below a level of its own.
            tails = verdict.tail_errors
            inside = np.maximum(errors, verdict.errors - tails)
            if (tails > np.maximum(bounds, tuning.TAIL_DOMINANCE * inside)).any():
                return self._short(Cause.TAILS)
        if judge.is_full:
            return self._short(Cause.FULL)
        is_faint = spread.deviations < yardsticks(spread.deviations)
        stalled = stalled_outputs(judge) & ~(is_faint & (errors <= rough_bounds))
        is_stuck = stalled.any() and (stalled | (errors <= rough_bounds)).all()
        if is_stuck and samples >= tuning.FEWEST_SAMPLES_FOR_NOISE:
            if TWINS not in sequence.plan and room >= 2 * TWIN_PAIRS:
                sequence.add_twins()
                return None
            if (outcome := self._noise()) is not None:
                return outcome
        # A last lattice that may reach the tolerance leaves room to confirm it.
        if sequence.spend(room, probes if is_near and room < 2 * sequence.step + probes else 0):
            return None
        verdict, bounds = self._finish()
        if (verdict.errors <= np.maximum(bounds / verdict.margins, self._rounding)).all():
            return self._confirm(probes, room)
        return self._short(Cause.UNCONFIRMED if (verdict.errors <= bounds).all() else Cause.BUDGET)

    @cached_property
    def _rounding(self) -> Floats:
        spread = self._judge.spread
        return 2 * EPSILON * spread.sizes + 14 * EPSILON * spread.deviations

    def _bounds(self, deviations: Floats) -> Floats:
        return np.maximum(self._atol + self._rtol * yardsticks(deviations), self._rounding)

    def _finish(self) -> tuple[Verdict, Floats]:
        verdict = self._judge.verdict()
        return verdict, self._bounds(np.ravel(verdict.expansion.rough_deviation))

    def _probes_wanted(self) -> int:
        """Return how many more probes with a value a confirmation takes."""
        judge, spread = self._judge, self._judge.spread
        share = judge.steps[-1][0] // tuning.SAMPLES_PER_PROBE
        wanted = min(max(share, tuning.FEWEST_PROBES), MOST_PROBES)
        if (spread.deviations <= 4 * EPSILON * spread.sizes).all():
            wanted = max(wanted, tuning.PROBES_OF_A_CONSTANT)
        known = judge.num_probes
        if judge.runs.sequence.batches[-1].is_probe:  # They are for this fit; some may have failed.
            return wanted - known if 4 * known < 3 * wanted else 0
        return max(wanted - known, wanted // 4)

    def _confirm(self, probes: int, room: int) -> Outcome | None:
        if probes == 0 or (room == 0 and self._judge.num_probes >= tuning.FEWEST_PROBES // 2):
            return Outcome(True)
        if room == 0:
            return self._short(Cause.UNCONFIRMED)
        self._judge.runs.sequence.add_probes(min(probes, room))
        return None

    def _noise(self) -> Outcome | None:
        """Tell noise from a plateau: what a smooth function leaves is alike at close points."""
        runs, (verdict, bounds) = self._judge.runs, self._finish()
        twins = next((b for b in runs.sequence.batches if b.is_probe and b.entry == TWINS), None)
        if twins is None or runs.values is None:
            return None
        fitted = verdict.expansion.evaluate(runs.sequence.points(twins.start, twins.stop))
        misses = as_columns(runs.values[twins.start : twins.stop] - fitted)
        differences = misses[::2] - misses[1::2]
        differences = differences[finite_rows(differences)]
        if len(differences) < TWIN_PAIRS // 4:
            return None
        is_open = verdict.errors > bounds
        is_noise = root_mean_square(differences) / np.sqrt(2) > 0.5 * verdict.errors
        if (is_open & ~is_noise).any():
            return None
        of_arithmetic = tuning.ROUNDING_NOISE * EPSILON * self._judge.spread.sizes
        if (verdict.errors <= of_arithmetic)[is_open].all():
            return Outcome(True)
        return self._short(Cause.NOISE)

    def _short(self, cause: Cause) -> Outcome:
        verdict, bounds = self._finish()
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            worst = int(np.argmax(np.nan_to_num(verdict.errors / bounds)))
        return Outcome(False, cause, worst, float(bounds[worst]))


def stalled_outputs(judge: Judge) -> NDArray[np.bool_]:
    """Tell for each output whether three times the samples have left most of its error."""
    samples, errors = judge.steps[-1]
    earlier = [errors for count, errors in judge.steps if 3 * count <= samples]
    return errors > tuning.STALLED_SHARE * earlier[-1] if earlier else np.zeros(len(errors), bool)
