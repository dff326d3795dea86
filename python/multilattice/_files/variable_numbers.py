"""Make a variable of a row's numbers, as their titles say."""

from __future__ import annotations

import math
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._axes.entries import Periodic
from .variable_kinds import FORMS, check_numbers, entry_of, form_of, from_moments
from .variable_titles import NUMBERED, SPREADS

# The titles that give each kind. The first set that a row has is used.
_TITLED = {
    "unif": ["low high", "mean sd"],
    "logunif": ["low high", "mean sd"],
    "norm": ["mean sd", "location scale"],
    "lognorm": ["log_mean log_sd", "mean sd", "mu sigma"],
    "truncnorm": ["low high mean sd", "low mean sd", "high mean sd"],
    "triang": ["low high mode", "low high share", "low high peak", "high share", "mean sd"],
    "weibull": ["shape scale location", "shape scale", "mean sd location", "mean sd"],
    "gumbel": ["location scale", "mean sd"],
    "beta": ["low high alpha beta", "low high mean sd", "alpha beta", "mean sd"],
    "periodic": ["low high"],
    "fixed": ["low high", "low", "high", "mean", "param1", "nominal"],
}
_STAND_INS = {"mean": ("mean", "mu", "nominal"), "sd": ("sd", "sigma", "variance", "cov")}
# How far a number that a row gives twice, as sd and cov, may be off by rounding.
_ROUNDING = 0.1


class Cell(NamedTuple):
    """`role` is empty under an unknown title. A number that is never used may be misspelled."""

    role: str
    title: str
    text: str
    parse: Callable[[str], float]

    @property
    def value(self) -> float:
        return self.parse(self.text)


def untitled_entry(kind: str, numbers: list[float], warn: Callable[[str], None]) -> Any:
    form = form_of(kind, len(numbers))
    if not form:
        wanted = " or ".join(f"({form.replace(' ', ', ')})" for form in FORMS[kind])
        raise ValueError(f"{kind} takes the numbers {wanted}, but the row has {len(numbers)}")
    named = dict(zip(form, numbers, strict=True))
    entry = entry_of(kind, named)
    _doubt_logarithm(named, warn)
    return entry


def titled_entry(kind: str, cells: list[Cell], warn: Callable[[str], None]) -> Any:
    """`kind` is empty where the row names none."""
    given = {cell.role or repr(cell.title): cell for cell in cells}
    titles = ", ".join(reprlib.repr(cell.title) for cell in cells)
    if not kind and not given.keys().isdisjoint({"mean", "mu", *SPREADS}):
        raise ValueError(f"a row with {titles} needs a distribution, in a column titled 'dist'")
    kind = kind or ("fixed" if given.keys() == {"nominal"} else "unif")
    given = _with_places_named(kind, given)
    used = _used(kind, given)
    if not used:
        return _against_titles(kind, cells, titles, warn)
    named = {name: cell.value for name, cell in used.items()}
    if "sd" in used:
        named["sd"] = _sd(used["sd"], named["mean"])
        if used["sd"].role == "cov" and used["sd"].value > 1:
            warn(f"its sd is {used['sd'].value:g} times its mean; for percent, title it 'cov %'")
    if kind == "lognorm" and {"mean", "sd"} <= given.keys() and named.get("mean", 1) <= 0:
        return _against_titles(kind, cells, titles, warn)
    check_numbers(kind, named)
    entry = entry_of(kind, _own_numbers(kind, named, warn))
    _doubt_logarithm(named, warn)
    for cell in given.values():
        if cell in used.values() or cell.role == "nominal" or _agrees(cell, entry):
            continue
        # A third number of these kinds must not be lost under a title that is unknown.
        may_count = not cell.role and kind != "fixed" and form_of(kind, len(used) + 1)
        if may_count or cell.role in ("low", "high", "mean", "mu", "sd", "sigma", *NUMBERED):
            raise ValueError(
                f"{cell.text} under {cell.title!r} does not fit the rest: {_advice(kind)}"
            )
        warn(f"the column {reprlib.repr(cell.title)} is ignored; other columns give the variable")
    return entry


def _advice(kind: str) -> str:
    sets = " or ".join(f"({form.replace(' ', ', ')})" for form in _TITLED[kind])
    advice = f"{kind} takes the titles {'(value)' if kind == 'fixed' else sets}"
    advice += "; variance or cov may stand for sd" * ("mean sd" in sets.replace(",", ""))
    advice += "; truncnorm has bounds too" * (kind == "norm")
    return f"{advice}; under param1, param2, ... the numbers mean what they do in SALib"


def _with_places_named(kind: str, given: dict[str, Cell]) -> dict[str, Cell]:
    """Give the numbers under param1, param2, ... the roles that they have in SALib."""
    places = [role for role in NUMBERED if role in given]
    form = form_of(kind, len(places))
    if not form or not given.keys().isdisjoint(form):
        form = FORMS[kind][-1].split()
        places = list(NUMBERED[: len(form)])
    names = {place: name for place, name in zip(places, form, strict=True) if name not in given}
    return {names.get(role, role): cell for role, cell in given.items()}


def _used(kind: str, given: dict[str, Cell]) -> dict[str, Cell]:
    for form in _TITLED[kind]:
        used = {}
        for name in form.split():
            roles = _STAND_INS.get(name, (name,))
            if kind == "lognorm" and name in _STAND_INS:
                roles = tuple(role for role in roles if role not in ("mu", "sigma"))
            if cell := next((given[role] for role in roles if role in given), None):
                used[name] = cell
        if len(used) == len(form.split()):
            return used
    return {}


def _against_titles(kind: str, cells: list[Cell], titles: str, warn: Callable[[str], None]) -> Any:
    """Refuse, unless the titles cannot be true of the numbers and SALib's meaning is left."""
    named = {cell.role: cell.value for cell in cells if cell.role not in ("", "nominal")}
    if named.keys() == {"low", "high"} and named["low"] >= named["high"] and form_of(kind, 2):
        numbers = [named["low"], named["high"]]
    elif named.keys() == {"mean", "sd"} and kind == "lognorm":
        numbers = [named["mean"], named["sd"]]
    else:
        found = f"numbers under {titles}" if cells else "no numbers"
        raise ValueError(f"the row has {found}, but {_advice(kind)}")
    entry = untitled_entry(kind, numbers, warn)
    meaning = " and ".join(form_of(kind, 2)) + " of the logarithm" * (kind == "lognorm")
    warn(f"the titles {titles} cannot be right, so its numbers are read as in SALib: {meaning}")
    return entry


def _sd(spread: Cell, mean: float) -> float:
    if spread.role not in ("cov", "variance"):
        return spread.value
    if spread.value < 0 or (spread.role == "cov" and mean == 0):
        raise ValueError(f"{spread.value:g} under {spread.title!r} gives no sd at mean {mean:g}")
    return spread.value * abs(mean) if spread.role == "cov" else math.sqrt(spread.value)


def _own_numbers(
    kind: str, named: dict[str, float], warn: Callable[[str], None]
) -> dict[str, float]:
    if kind == "fixed":
        return {"nominal": next(iter(named.values()))}
    if "mean" in named:
        return from_moments(kind, named)
    if "log_mean" in named:
        return {"mu": named["log_mean"], "sigma": named["log_sd"]}
    if kind == "norm":
        return {"mean": named["location"], "sd": named["scale"]}
    if kind == "triang" and "share" not in named:
        low, high, top = named.values()
        share = (top - low) / (high - low)
        if "peak" in named and 0 <= top <= 1:
            if 0 <= share <= 1 and share != top:
                warn(
                    f"the peak {top:g} is read as a share of the width; title it 'share' or 'mode'"
                )
            share = top
        return {"low": low, "high": high, "share": share}
    return {"low": 0.0, "high": 1.0, **named} if kind == "beta" else named


def _doubt_logarithm(named: dict[str, float], warn: Callable[[str], None]) -> None:
    mu, sigma = named.get("mu", 0), named.get("sigma", 0)
    if mu > 30 or sigma > 3 or mu * sigma > 15:
        warn(
            f"{mu:g} and {sigma:g} are read as mean and sd of its natural logarithm, so its median "
            f"is {math.exp(mu):.2g}; title them 'mean' and 'sd' if they are its own, or else "
            "'log_mean' and 'log_sd'"
        )


def _agrees(cell: Cell, entry: Any) -> bool:
    """Tell whether a spare number only repeats what the others say."""
    if cell.role not in ("low", "high", "mean", "mu", *SPREADS):
        return False
    if hasattr(entry, "support"):
        with np.errstate(all="ignore"):
            (low, high), mean, sd = entry.support(), float(entry.mean()), float(entry.std())
    else:
        ends = (entry.low, entry.high) if isinstance(entry, Periodic) else entry
        low, high = ends if isinstance(ends, tuple) else (ends, ends)
        mean, sd = (low + high) / 2, (high - low) / 12**0.5
    if cell.role in SPREADS and not cell.value == low == high:
        return abs(_sd(cell, mean) - sd) <= _ROUNDING * sd
    expected = float({"low": low, "high": high}.get(cell.role, mean))
    return cell.value == expected or abs(cell.value - expected) <= _ROUNDING * sd
