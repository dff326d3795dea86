"""Quantiles and probabilities of a result, with a warning where they are not to be trusted."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._axes.quantiles import Floats
from .._base.checks import as_columns, numeric_array, real_array
from .._base.warn import warn
from . import bars
from .expansion import Expansion
from .quantiles import Levels, Outcomes
from .record import Record

# A probability is in doubt if it could change by this share.
_CHANGE = 0.5
# The standard error that the rule may leave in a probability. A quantile moves far less with it.
_RULE_ERRORS = {"probability": 0.05, "quantile": _CHANGE / 3}
# The error bars at so many points near a level stand for the error there, for so many levels.
_NEAR_POINTS, _MOST_LOCAL = 64, 16
# An error below this share of the spread leaves a quantile where it is, even at an atom.
_NEGLIGIBLE = 1e-3


class Chances:
    """It serves one call, and warns once at its end."""

    def __init__(self, expansion: Expansion, record: Record) -> None:
        if not expansion.is_real:
            raise ValueError("complex values have no order, and so no quantiles or probabilities")
        self._expansion, self._record = expansion, record
        self._doubts: dict[str, list[tuple[int, str]]] = {}
        self._local_left = _MOST_LOCAL

    def quantiles(self, q: ArrayLike) -> Floats:
        shares, outputs = real_array("q", q), self._expansion.outputs
        if ((shares < 0) | (shares > 1)).any():
            raise ValueError(f"q must lie between 0 and 1, such as 0.95, not {q!r:.60}")
        outcomes = Outcomes(self._expansion)
        found = np.empty((shares.size, math.prod(outputs)))
        for (output, row), _ in np.ndenumerate(found.T):
            share = float(shares.flat[row])
            sign, tail = (1, 1 - share) if share > 0.5 else (-1, share)
            levels = outcomes.near(output, sign, math.inf, max(tail, 1e-300))
            level = levels.exceeded_by(tail)
            found[row, output] = sign * level
            least = _NEGLIGIBLE * np.ptp(levels.values) + 1e-12 * abs(level)
            self._check("quantile", levels, output, sign, level, tail, least)
        self._warn("quantile")
        return found.reshape(shares.shape + outputs)

    def probabilities(self, above: ArrayLike | None, below: ArrayLike | None) -> Floats:
        if above is None and below is None:
            raise TypeError("probability needs a limit: above, below or both")
        outputs = self._expansion.outputs
        limits = [_limit("above", above, -math.inf), _limit("below", below, math.inf)]
        try:
            lows, highs, places = np.broadcast_arrays(
                *limits, np.arange(math.prod(outputs)).reshape(outputs)
            )
        except ValueError:
            shapes = " and ".join(str(limit.shape) for limit in limits)
            raise ValueError(
                f"above and below have the shapes {shapes}, which do not broadcast with each "
                f"other and with that of the outputs, {outputs}"
            ) from None
        if (lows > highs).any():
            raise ValueError(
                "above must not exceed below, since both together mean a value between them"
            )
        outcomes, found = Outcomes(self._expansion), np.empty(places.shape)
        for where, output in sorted(np.ndenumerate(places), key=lambda pair: pair[1]):
            ends = ((1, float(lows[where])), (-1, -float(highs[where])))
            sides = [self._sides(outcomes, int(output), sign, level) for sign, level in ends]
            # Subtract the smaller part from the smaller one, so that a rare event keeps its digits.
            (inside, _), (_, outside) = sorted(sides)
            found[where] = min(max(inside - outside, 0), 1)
        self._warn("probability")
        return found

    def _sides(
        self, outcomes: Outcomes, output: int, sign: int, level: float
    ) -> tuple[float, float]:
        """Return the probability that `sign` times the output exceeds a level, and the rest."""
        if math.isinf(level):
            return float(level < 0), float(level > 0)
        fair = outcomes.fair(output, sign)
        level += (step := fair.past_ties(level))
        if is_likely := fair.above(level) > 0.5:
            sign, level = -sign, math.nextafter(-level, -math.inf)
        levels = outcomes.near(output, sign, level)
        tail = levels.above(level)
        self._check("probability", levels, output, sign, level, tail, 1.1 * step)
        return (1 - tail, tail) if is_likely else (tail, 1 - tail)

    def _check(
        self,
        what: str,
        levels: Levels,
        output: int,
        sign: int,
        level: float,
        tail: float,
        least: float,
    ) -> None:
        """Note the first reason to doubt the probability `tail` of exceeding `level`."""
        bar, value = self._bar(levels, output, level), sign * level
        fewest, most = levels.above(level + bar), levels.above(level - bar)
        if fewest == most and bar > 0:  # The fit does not reach that far, but its errors may.
            most = max(most, round(levels.blurred(level, bar / bars.in_deviations(bars.LEVEL)), 9))
        seen = self._record.value_range
        low, high = (-math.inf, math.inf) if seen is None else as_columns(seen)[:, output]
        slack = least + 1e-12 * max(abs(low), abs(high))
        if bar > least and max(most - tail, tail - fewest) > _CHANGE * tail:
            kind, side = "error", "above" if sign > 0 else "below"
            text = (
                f"within the fit's error of {bar:.2g}, the probability of a value {side} "
                f"{value:.4g} could be from {fewest:.2g} to {most:.2g}. More runs would help"
            )
        elif not low - slack <= value <= high + slack:
            kind = "range"
            text = f"{value:.4g} is beyond all runs, which range from {low:.4g} to {high:.4g}"
        elif levels.doubt(level) > _RULE_ERRORS[what] * tail > 0 or 0 < tail < levels.weights.min():
            kind = "rule"
            text = f"too few of {len(levels.values):,} sampled points lie beyond {value:.4g}"
            text += ". One output alone gets more" * (math.prod(self._expansion.outputs) > 1)
        else:
            return
        self._doubts.setdefault(kind, []).append((output, text))

    def _bar(self, levels: Levels, output: int, level: float) -> float:
        """Return the error bar where the values are near a level, which is often in a corner."""
        if (errors := self._record.error_estimate) is None:
            return 0.0
        bar = bars.in_deviations(bars.LEVEL) * float(np.ravel(errors)[output])
        if not self._local_left or np.size(errors) > _MOST_LOCAL:
            return bar
        self._local_left -= 1
        near = np.argpartition(np.abs(levels.values - level), _NEAR_POINTS)[:_NEAR_POINTS]
        shapes = self._expansion.error_shape(self._expansion.variables.draw(levels.u[near]))
        return bar * float(np.average(as_columns(shapes)[:, output], weights=levels.weights[near]))

    def _warn(self, what: str) -> None:
        names, count = self._record.output_names, math.prod(self._expansion.outputs)
        for found in self._doubts.values():
            (output, text), outputs = found[0], {output for output, _ in found}
            which = f" of output {names[output] if names else output}" * (count > 1)
            which += f", and of {len(outputs) - 1:,} more," * (len(outputs) > 1)
            warn(f"this {what}{which} is not to be trusted: {text}")


def _limit(name: str, limit: ArrayLike | None, default: float) -> Floats:
    array = numeric_array(name, default if limit is None else limit)
    if np.iscomplexobj(array) or np.isnan(array).any():
        raise ValueError(f"{name} must be real numbers, not {limit!r:.60}")
    return array
