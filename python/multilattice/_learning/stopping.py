"""When a run ends, and why. Only points that the fit has never seen can confirm a tolerance."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from .estimate import root_mean_square, standard_deviation
from .fitting import ENOUGH_PROBES, Fitting, Result
from .points.sequence import TWIN_PAIRS, TWINS
from .probes import MOST_PROBES, probes_owed
from .seams import jumping_variables

EPSILON = float(np.finfo(np.float64).eps)
FEWEST_PROBES, SAMPLES_PER_PROBE = 40, 10
# Equal values may only mean that a narrow peak has not been hit yet.
PROBES_OF_A_CONSTANT = 128
# Finishing a fit gains about this much, so it is worth trying a little early.
FINISHING_GAIN = 1.2
# An error has stopped falling if three times the samples leave this share of it.
STALLED_SHARE = 0.85
FEWEST_SAMPLES_FOR_NOISE = 1000
TAIL_DOMINANCE = 1000
# An end of a range is named if it holds this share of the error.
SINGULAR_SHARE = 0.5
USUAL_KURTOSIS, MAX_MARGIN = 4, 2
# Noise up to this many units of rounding comes from the arithmetic of f.
ROUNDING_NOISE = 256


@dataclass(frozen=True)
class Outcome:
    """The end of a run. A `reason` is the text of a warning."""

    converged: bool
    reason: str = ""


class Stopping:
    """Steers one run towards ``error <= atol + rtol * deviation``, for every output.

    No step remembers the one before it, so a resumed run decides as an unbroken one does.
    """

    def __init__(self, fitting: Fitting, rtol: float, atol: float) -> None:
        self._fitting, self._sequence = fitting, fitting.sequence
        self._rtol, self._atol = rtol, atol

    def next_step(self, room: int) -> Outcome | None:
        """End the run, or add at most `room` points to the sequence. The fit must be up to date."""
        owed = probes_owed(self._sequence, room)
        if (self._rtol == 0 and self._atol == 0) or not self._fitting.steps:
            return None if self._spend(room, owed) else Outcome(False)
        samples, estimates = self._fitting.steps[-1]
        values = self._fitting.known_values()
        self._sizes = root_mean_square(values)
        self._node_deviations = standard_deviation(values)
        self._deviations = self._node_deviations  # Until the fit is finished
        probes = self._probes_wanted(samples)
        if self._may_suffice(estimates) and (
            len(self._fitting.steps) > 1 or room < self._sequence.step + probes
        ):
            result = self._finish(with_ends=False)
            # An error that sits in a few places is easily missed, so it must be smaller.
            margins = np.clip(np.sqrt(self._fitting.kurtosis / USUAL_KURTOSIS), 1, MAX_MARGIN)
            limits = np.maximum(self._bounds() / margins, self._rounding())
            if (result.errors <= limits).all() and (self._finish().errors <= limits).all():
                return self._confirm(probes, room)
            # Their error falls with the fit's, but more slowly, and not below a level of its own.
            if (
                result.tail_errors > np.maximum(self._bounds(), TAIL_DOMINANCE * result.fit_errors)
            ).any():
                cause = (
                    "what f does beyond the farthest samples of an unbounded variable is unknown"
                )
                return self._short(
                    result, cause, "Truncate that distribution, or loosen the tolerance"
                )
        stalled = self._stalled()
        is_stuck = stalled.any() and (stalled | (estimates <= self._bounds())).all()
        if is_stuck and samples >= FEWEST_SAMPLES_FOR_NOISE:
            if TWINS not in self._sequence.plan and room >= 2 * TWIN_PAIRS:
                self._sequence.add_twins()
                return None
            if (outcome := self._noise()) is not None:
                return outcome
        # A last lattice that may reach the tolerance leaves room to confirm it.
        is_last = room < 2 * self._sequence.step + probes
        reserve = probes if is_last and (estimates <= 3 * self._bounds()).all() else 0
        if self._spend(room, max(reserve, owed)):
            return None
        return self._out_of_samples(probes, room)

    def _spend(self, room: int, reserve: int) -> bool:
        """Add a lattice that leaves room for `reserve` probes, or else those probes."""
        if self._sequence.grow(room - reserve):
            return True
        if count := min(room, reserve):
            self._sequence.add_probes(count)
        return count > 0

    def _may_suffice(self, estimates: NDArray[np.float64]) -> bool:
        """Tell whether finishing the fit is worth its time. Nodes give only a rough deviation."""
        slack = FINISHING_GAIN if self._sequence.variables.periodic.all() else 3
        return self._sequence.plan[-1] < 0 or bool((estimates <= slack * self._bounds()).all())

    def _bounds(self) -> NDArray[np.float64]:
        return np.maximum(self._atol + self._rtol * self._deviations, self._rounding())

    def _rounding(self) -> NDArray[np.float64]:
        return EPSILON * 2 * self._sizes + EPSILON * 14 * self._node_deviations

    def _finish(self, *, with_ends: bool = True) -> Result:
        result = self._fitting.result(with_ends=with_ends)
        self._deviations = np.ravel(result.expansion.deviation)
        return result

    def _probes_wanted(self, samples: int) -> int:
        """Return how many more probes with a value a confirmation takes."""
        wanted = min(max(samples // SAMPLES_PER_PROBE, FEWEST_PROBES), MOST_PROBES)
        if (self._node_deviations <= 4 * EPSILON * self._sizes).all():
            wanted = max(wanted, PROBES_OF_A_CONSTANT)
        known = len(self._fitting.known_values(of_probes=True))
        if self._sequence.plan[-1] < 0:  # They are for this very fit, and a few may have failed.
            return wanted - known if 4 * known < 3 * wanted else 0
        return max(wanted - known, wanted // 4)

    def _confirm(self, probes: int, room: int) -> Outcome | None:
        has_enough = len(self._fitting.known_values(of_probes=True)) >= ENOUGH_PROBES
        if probes == 0 or (room == 0 and has_enough):
            return Outcome(True)
        if room > 0:
            self._sequence.add_probes(min(probes, room))
            return None
        return self._short(
            self._finish(), "max_samples leaves too few fresh points to confirm the error"
        )

    def _stalled(self) -> NDArray[np.bool_]:
        samples, estimates = self._fitting.steps[-1]
        earlier = [errors for count, errors in self._fitting.steps if 3 * count <= samples]
        return (
            estimates > STALLED_SHARE * earlier[-1] if earlier else np.zeros(len(estimates), bool)
        )

    def _noise(self) -> Outcome | None:
        """Tell noise from a plateau: what a smooth function leaves is alike at close points."""
        result = self._finish()
        differences = self._fitting.probe_residuals(result.expansion, twins=True)
        if len(differences) < TWIN_PAIRS // 4:
            return None
        is_open = result.errors > self._bounds()
        is_noise = root_mean_square(differences) / np.sqrt(2) > 0.5 * result.errors
        if (is_open & ~is_noise).any():
            return None
        if (result.errors <= ROUNDING_NOISE * EPSILON * self._sizes)[is_open].all():
            return Outcome(True)
        level = result.errors[self._worst(result)]
        return self._short(
            result,
            f"the error has stopped falling, and f shows noise of about {level:.2g}",
            "More samples would only average the noise: rtol=0 spends max_samples on that",
        )

    def _out_of_samples(self, probes: int, room: int) -> Outcome | None:
        result = self._finish()
        if (result.errors <= self._bounds()).all():
            return self._confirm(probes, room)
        advice = "Raise max_samples, or loosen the tolerance"
        if self._stalled()[self._worst(result)]:
            advice = (
                "The error has stopped falling: f may be noisy, or vary too fast for the samples"
            )
        if names := jumping_variables(result.expansion, self._worst(result)):
            advice = (
                f"f seems to jump where the period of {', '.join(map(repr, names))} ends. If it is "
                "not periodic there, give an interval instead"
            )
        ends = result.end_errors[:, :, self._worst(result)]
        if ends.max() > SINGULAR_SHARE * result.errors[self._worst(result)]:
            place, side = np.unravel_index(np.argmax(ends), ends.shape)
            advice = (
                f"f seems singular at the {('low', 'high')[side]} end of "
                f"{list(self._sequence.variables)[place]!r}. A variable in which f is smooth, such "
                "as a logarithm or a root of that one, may do far better"
            )
        values = self._fitting.known_values()[:, self._worst(result)]
        if np.isrealobj(values) and 0 < 1e4 * np.quantile(values, 0.05) < values.max():
            advice += ". Its values span many decades, so learning log f may do far better"
        return self._short(result, "the budget of max_samples is spent", advice)

    def _worst(self, result: Result) -> int:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return int(np.argmax(np.nan_to_num(result.errors / self._bounds())))

    def _short(self, result: Result, cause: str, advice: str = "") -> Outcome:
        worst = self._worst(result)
        which = f" of output {worst}" if len(result.errors) > 1 else ""
        error, bound = result.errors[worst], self._bounds()[worst]
        state = f"The error{which} is about {error:.2g}, for a tolerance of {bound:.2g}"
        return Outcome(False, ". ".join(filter(None, [f"Not converged: {cause}", state, advice])))
