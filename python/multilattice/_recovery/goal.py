"""When a recovery asks for fresh points, and what they then say."""

from __future__ import annotations

import bisect
import enum
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.quantiles import Floats
from .._base.checks import root_mean_square

# A missing wave shows at every point, so a few pairs confirm exact values.
FEWEST_PAIRS = 10
# To tell noise from many small terms takes more, and so does trust in a constant.
NOISE_PAIRS, MOST_PAIRS, SAMPLES_PER_PAIR = 64, 1024, 64
# Peaks that are left when the tolerance is met may take this many times the samples until then.
GRACE = 2
# Peaks that give no term while the samples grow so much have had a round aimed at them in vain.
PATIENCE = 8
# The rounding of single precision, as a multiple of the margin for that of double precision
SINGLE_ROUNDING = 2**27


class Ending(enum.Enum):
    CONVERGED = enum.auto()
    NOISE = enum.auto()
    BUDGET = enum.auto()


@dataclass(frozen=True)
class Goal:
    """Without `rtol`, all that may be left is rounding, the noise of f, or `atol`."""

    rtol: float | None
    atol: float

    def bounds(self, state: _core.RecoveryState) -> Floats:
        deviations = np.array(state.deviations)
        bounds = self.atol + (self.rtol or 0) * deviations
        may_round = (deviations <= state.roundings) | (not self._has_tolerance)
        return np.asarray(np.maximum(bounds, may_round * np.array(state.roundings)))

    @property
    def _has_tolerance(self) -> bool:
        return self.rtol is not None and self.rtol + self.atol > 0

    def pairs_wanted(self, states: Sequence[_core.RecoveryState], samples: Sequence[int]) -> int:
        """Return how many pairs of fresh points could end the run now; mostly none.

        `samples` has the number so far after each round.
        """
        state = states[-1]
        errors, deviations = np.array(state.errors), np.array(state.deviations)
        if state.is_flat and (errors <= state.roundings).all():
            return FEWEST_PAIRS if (deviations > state.roundings).any() else 2 * NOISE_PAIRS
        stops_at_noise = self.rtol is None or self._has_tolerance
        may_be_noise = stops_at_noise and bool((errors < 0.9 * deviations).any())
        is_due = state.is_flat and (may_be_noise or self._meets(state))

        def earlier(factor: int) -> _core.RecoveryState | None:
            count = bisect.bisect_right(samples, samples[-1] / factor)
            return states[count - 1] if count else None

        if before := earlier(GRACE):
            is_due |= self._meets(before) and self._meets(state)
        # Rounding is no white noise: that of a few waves has peaks, which never become terms.
        if (before := earlier(PATIENCE)) and before.terms == state.terms:
            is_due |= bool((errors / SINGLE_ROUNDING <= state.roundings).all())
        pairs = min(max(NOISE_PAIRS, samples[-1] // SAMPLES_PER_PAIR), MOST_PAIRS)
        return pairs if is_due else 0

    def _meets(self, state: _core.RecoveryState) -> bool:
        return bool((self.bounds(state) >= state.errors).all())

    def ending(self, state: _core.RecoveryState, residuals: NDArray[Any]) -> Ending | None:
        """Judge by the residuals at fresh twins. None means that more rounds may help."""
        errors = error_from(state, residuals)
        is_met = errors <= self.bounds(state)
        if is_met.all():
            return Ending.CONVERGED
        if (is_met | (errors <= state.roundings) | _is_noise(state, residuals)).all():
            if self.rtol is None:
                return Ending.CONVERGED
            return Ending.NOISE if self._has_tolerance else None
        return None


def error_from(state: _core.RecoveryState, residuals: NDArray[Any]) -> Floats:
    """Fresh points see what the fit has bent itself to, and the lattices see what is rare."""
    return np.maximum(state.errors, root_mean_square(residuals) if len(residuals) else 0)


def _is_noise(state: _core.RecoveryState, residuals: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether twins have unrelated residuals, where waves that are left would give equal ones."""
    pairs, outputs = len(residuals) // 2, residuals.shape[1]
    sizes = root_mean_square(residuals)
    if pairs < NOISE_PAIRS:
        return np.zeros(outputs, bool)
    scaled = residuals / np.maximum(sizes, np.finfo(float).tiny)
    correlation = (scaled[::2] * scaled[1::2].conj()).real.mean(axis=0)
    chance = math.sqrt(2 * math.log(20 * outputs) / pairs)
    # Noise has one size, on the lattices and off them.
    return np.asarray(
        (correlation < chance) & (sizes / 2 <= state.errors) & (state.errors <= 2 * sizes)
    )
