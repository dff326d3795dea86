"""What the distribution column of a variables file may say, and what the row's numbers then mean.

The first seven kinds, and the order of their numbers, are SALib's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from .._axes.entries import Periodic

# The forms of each kind, as the names of its numbers.
FORMS = {
    "unif": ["low high"],
    "logunif": ["low high"],
    "norm": ["mean sd"],
    "lognorm": ["mean sd"],
    "truncnorm": ["low high mean sd"],
    "triang": ["high peak", "low high peak"],
    "weibull": ["shape scale", "shape scale location"],
    "gumbel": ["location scale"],
    "beta": ["low high alpha beta"],
    "periodic": ["low high"],
    "fixed": ["value", "low high"],
}
_LONG_NAMES = {
    "uniform": "unif",
    "loguniform": "logunif",
    "normal": "norm",
    "lognormal": "lognorm",
    "triangular": "triang",
    "constant": "fixed",
}
_POSITIVE = ("sd", "shape", "scale", "alpha", "beta")
_LARGEST_EXPONENT = 700


def kind_named(cell: str) -> str | None:
    """Return the kind that a cell names, if any."""
    word = cell.lower().replace("-", "")
    return word if word in FORMS else _LONG_NAMES.get(word)


def takes(kind: str, count: int) -> bool:
    return any(len(form.split()) == count for form in FORMS[kind])


def entry_of(kind: str, numbers: Sequence[float]) -> Any:
    """Return what `learn` takes for such a variable."""
    named = _checked(kind, numbers)
    low, high = named.get("low", 0.0), named.get("high", 0.0)
    if kind in ("unif", "fixed"):
        return numbers[0] if numbers[0] == numbers[-1] else (low, high)
    if kind == "periodic":
        return Periodic(low, high)

    from scipy import stats  # This takes most of a second, and intervals do without it.

    match kind:
        case "logunif":
            return stats.loguniform(low, high)
        case "norm":
            return stats.norm(*numbers)
        case "lognorm":
            return stats.lognorm(named["sd"], scale=math.exp(named["mean"]))
        case "truncnorm":
            mean, sd = numbers[2:]
            return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        case "triang":
            return stats.triang(named["peak"], low, high - low)
        case "weibull":
            return stats.weibull_min(named["shape"], named.get("location", 0.0), named["scale"])
        case "gumbel":
            return stats.gumbel_r(*numbers)
        case _:
            return stats.beta(named["alpha"], named["beta"], low, high - low)


def _checked(kind: str, numbers: Sequence[float]) -> dict[str, float]:
    forms = [form.split() for form in FORMS[kind]]
    form = next((form for form in forms if len(form) == len(numbers)), None)
    if form is None:
        wanted = " or ".join(f"({', '.join(form)})" for form in forms)
        raise ValueError(f"{kind} takes the numbers {wanted}, but the row has {len(numbers)}")
    named = dict(zip(form, numbers, strict=True))
    fault = _fault(kind, named)
    if fault:
        given = ", ".join(f"{name} = {number:.15g}" for name, number in named.items())
        raise ValueError(f"{kind} with {given}: {fault}")
    return named


def _fault(kind: str, named: dict[str, float]) -> str | None:
    low, high = named.get("low", 0.0), named.get("high", math.inf)
    for name, number in named.items():
        if math.isinf(number) and not (kind == "truncnorm" and name in ("low", "high")):
            return f"{name} must be finite"
        if number <= 0 and (name in _POSITIVE or kind == "logunif"):
            return f"{name} must be positive"
    if not 0 <= named.get("peak", 0) <= 1:
        return "peak is a share of the width, from 0 to 1"
    if kind == "lognorm" and abs(named["mean"]) > _LARGEST_EXPONENT:
        return "mean and sd are those of the variable's natural logarithm, and this one overflows"
    if kind == "fixed":
        return "the two must be equal" if "high" in named and low != high else None
    if low > high or (low == high and kind != "unif"):
        return f"high must be above {'low' if 'low' in named else 0}"
    return None
