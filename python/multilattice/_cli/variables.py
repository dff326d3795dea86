"""Show each variable as it was read, so that a misread number is seen before any run."""

from __future__ import annotations

import math

import numpy as np

from .._axes.discrete import DiscreteAxis
from .._axes.kinds import Axis, RandomAxis
from .._axes.quantiles import normal_rule
from .._axes.variables import Variables
from .._results.sobol import printable
from .inputs import report_reading

MAX_LABELS_SHOWN = 24


def report_variables(file: str, variables: Variables) -> None:
    groups = {name: group for group, members in variables.groups.items() for name in members}
    for name, axis in zip(variables.names, variables.axes, strict=True):
        group = f", in the group {printable(groups[name])}" if name in groups else ""
        report_reading(file, f"{printable(name)} is {described(axis)}{group}")


def described(axis: Axis) -> str:
    low, high = axis.box
    if axis.labels:
        shares = axis.entry.probabilities
        has_shares = len(set(shares)) > 1
        labels = [
            f"{x!r}" + f" ({p:.3g})" * has_shares for x, p in zip(axis.labels, shares, strict=True)
        ]
        more = f" and {len(labels) - MAX_LABELS_SHOWN} more" * (len(labels) > MAX_LABELS_SHOWN)
        return f"categorical: {', '.join(labels[:MAX_LABELS_SHOWN])}{more}"
    if isinstance(axis, DiscreteAxis):
        first, last = axis.support
        mean = axis.probabilities @ axis.values
        return f"{axis}, mean {mean:.6g}, range {first:.15g} to {last:.15g}"
    if axis.is_fixed:
        return f"fixed at {low:.15g}"
    if not isinstance(axis, RandomAxis):
        kind = "periodic" if axis.basis.is_periodic else "uniform"
        return f"{kind}, mean {low / 2 + high / 2:.12g}, range {low:.15g} to {high:.15g}"
    quantiles = axis.distribution.quantiles
    scores, weights = normal_rule(quantiles.edges)
    values = quantiles(scores)
    mean = float((weights * values).sum())
    deviation = float(np.hypot.reduce(np.sqrt(weights) * (values - mean), axis=None))

    def shown(number: float) -> str:
        """Keep the digits that tell it from its neighbours, which a narrow range needs."""
        more = math.log10(abs(number) / deviation) if deviation < abs(number) < math.inf else 0
        return f"{number:.{min(6 + int(more), 15)}g}"

    mean *= abs(mean) > 1e-10 * deviation  # The rounding of a sum that is zero
    first, last = axis.support
    sampled = f", sampled from about {shown(low)} to {shown(high)}" * math.isinf(last - first)
    return (
        f"{axis}, mean {shown(mean + 0.0)}, standard deviation {deviation:.6g}, "
        f"range {shown(first)} to {shown(last)}{sampled}"
    )
