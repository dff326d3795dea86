"""The distributions of a variables file, and the numbers that give each.

The first seven kinds, and the order of their numbers, are SALib's.
"""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from math import lgamma
from typing import Any

from .._axes.entries import Periodic

# The numbers of each kind where no title names them.
FORMS = {
    "unif": ["low high"],
    "logunif": ["low high"],
    "norm": ["mean sd"],
    "lognorm": ["mu sigma"],
    "truncnorm": ["low high mean sd"],
    "triang": ["high share", "low high share"],
    "weibull": ["shape scale", "shape scale location"],
    "gumbel": ["location scale"],
    "beta": ["low high alpha beta"],
    "periodic": ["low high"],
    "fixed": ["nominal", "low high"],
}
_LONG_ENDING = re.compile("(?<=unif)orm$|(?<=norm)al$|(?<=triang)ular$|(?<=^trunc)ated")
_OTHER_NAMES = {"gaussian": "norm", "constant": "fixed"}
_POSITIVE = ("sd", "sigma", "log_sd", "variance", "cov", "shape", "scale", "alpha", "beta")
_LARGEST_EXPONENT = 700
# Beyond these, the equation for a shape loses its digits or overflows.
_COV_RANGE = (1e-5, 10)


def kind_named(cell: str) -> str | None:
    """Return the kind that a cell names, if any."""
    word = _LONG_ENDING.sub("", re.sub("[-_ ]", "", cell.lower()))
    return word if word in FORMS else _OTHER_NAMES.get(word)


def form_of(kind: str, count: int) -> list[str]:
    """Return what so many untitled numbers mean, or nothing."""
    return next((form.split() for form in FORMS[kind] if len(form.split()) == count), [])


def listed(forms: list[str]) -> str:
    return " or ".join(f"({form.replace(' ', ', ')})" for form in forms)


def check_numbers(kind: str, named: dict[str, float]) -> None:
    if fault := fault_of(kind, named):
        given = ", ".join(f"{name} = {number:.15g}" for name, number in named.items())
        raise ValueError(f"{kind} with {given}: {fault}")


def fault_of(kind: str, named: dict[str, float]) -> str | None:
    low, high = named.get("low", -math.inf), named.get("high", math.inf)
    for name, number in named.items():
        if not math.isfinite(number) and not (kind == "truncnorm" and name in ("low", "high")):
            return f"{name} must be finite"
        is_size = name == "mean" and kind == "lognorm"
        if number <= 0 and (name in _POSITIVE or kind == "logunif" or is_size):
            return f"{name} must be positive"
    if not 0 <= named.get("share", 0) <= 1:
        return "the peak is a share of the width, from 0 to 1; a value needs the title 'mode'"
    if abs(named.get("mu", 0)) > _LARGEST_EXPONENT:
        return "mu is the natural logarithm's mean, and overflows; or title them 'mean' and 'sd'"
    if kind == "fixed":
        return "the two must be equal" if len(named) == 2 and low != high else None
    low = named.get("low", 0 if "share" in named else low)
    if low > high or (low == high and kind != "unif"):
        return f"high must be above {'low' if 'low' in named else 0}"
    if not low <= named.get("mode", low) <= high:
        return "mode must be between low and high"
    return None


def entry_of(kind: str, named: dict[str, float]) -> Any:
    """Return what `learn` takes, from the numbers of one of the kind's `FORMS`."""
    check_numbers(kind, named)
    low, high = named.get("low", 0.0), named.get("high", 0.0)
    if kind in ("unif", "fixed"):
        return named.get("nominal", low) if low == high else (low, high)
    if kind == "periodic":
        return Periodic(low, high)

    from scipy import stats  # This takes most of a second, and intervals do without it.

    match kind:
        case "logunif":
            return stats.loguniform(low, high)
        case "norm":
            return stats.norm(named["mean"], named["sd"])
        case "lognorm":
            return stats.lognorm(named["sigma"], scale=math.exp(named["mu"]))
        case "truncnorm":
            mean, sd = named["mean"], named["sd"]
            return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
        case "triang":
            return stats.triang(named["share"], low, high - low)
        case "weibull":
            return stats.weibull_min(named["shape"], named.get("location", 0.0), named["scale"])
        case "gumbel":
            return stats.gumbel_r(named["location"], named["scale"])
        case _:
            return stats.beta(named["alpha"], named["beta"], low, high - low)


def from_moments(kind: str, named: dict[str, float]) -> dict[str, float]:
    """Return the kind's own numbers for a variable of this mean and sd."""
    mean, sd = named["mean"], named["sd"]
    match kind:
        case "unif":
            return {"low": mean - 3**0.5 * sd, "high": mean + 3**0.5 * sd}
        case "triang":
            return {"low": mean - 6**0.5 * sd, "high": mean + 6**0.5 * sd, "share": 0.5}
        case "gumbel":
            scale = 6**0.5 / math.pi * sd
            return {"location": mean - 0.5772156649015329 * scale, "scale": scale}
        case "lognorm":
            variance = math.log1p((sd / mean) ** 2)
            return {"mu": math.log(mean) - variance / 2, "sigma": variance**0.5}
        case "logunif":
            width = _solve(lambda w: w / 2 / math.tanh(w / 2) - 1, sd / mean)
            high = mean * width / -math.expm1(-width)
            return {"low": high * math.exp(-width), "high": high}
        case "weibull":
            location = named.get("location", 0.0)
            if mean <= location:
                raise ValueError(f"the mean of weibull must be above its location, {location:g}")
            cov = sd / (mean - location)
            power = _solve(lambda p: math.expm1(lgamma(1 + 2 * p) - 2 * lgamma(1 + p)), cov)
            scale = (mean - location) / math.gamma(1 + power)
            return {"shape": 1 / power, "scale": scale, "location": location}
        case "beta":
            low, high = named.get("low", 0.0), named.get("high", 1.0)
            total = (mean - low) / sd * (high - mean) / sd - 1
            if total <= 0:
                raise ValueError(f"no beta from low = {low:g} to high = {high:g} has such moments")
            alpha = total * (mean - low) / (high - low)
            return {"low": low, "high": high, "alpha": alpha, "beta": total - alpha}
        case _:
            return {"low": -math.inf, "high": math.inf, **named} if kind == "truncnorm" else named


def _solve(squared_cov: Callable[[float], float], cov: float) -> float:
    from scipy.optimize import brentq

    least, most = _COV_RANGE
    if not least <= cov <= most:
        raise ValueError(f"sd is {cov:.3g} times the mean; it must be {least:g} to {most:g} times")
    return brentq(lambda x: squared_cov(x) - cov**2, least / 2, 3 * most**2, xtol=1e-18)
