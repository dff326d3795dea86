"""Make a variable of a row's numbers, as their titles say."""

from __future__ import annotations

import contextlib
import math
import reprlib
from collections.abc import Callable
from typing import Any, NamedTuple

from .variable_kinds import FORMS, check_numbers, entry_of, form_of, from_moments, listed
from .variable_titles import NUMBERED, SPREADS, unit_of

Warn = Callable[[str], None]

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
# Of two that a row has, the later one counts.
_STAND_INS = {"nominal": "mean", "mu": "mean", "cov": "sd", "variance": "sd", "sigma": "sd"}
_IN_ONE_UNIT = ("low", "high", "mode", "mean", "sd", "mu", "sigma")


class Cell(NamedTuple):
    """`role` is empty under an unknown title. A number that is never used may be misspelled."""

    role: str
    title: str
    text: str
    parse: Callable[[str], float]

    @property
    def value(self) -> float:
        return self.parse(self.text)


def untitled_entry(kind: str, numbers: list[float], warn: Warn) -> Any:
    if not (form := form_of(kind, len(numbers))):
        wanted = listed(FORMS[kind])
        raise ValueError(f"{kind} takes the numbers {wanted}, but the row has {len(numbers)}")
    return _entry(kind, dict(zip(form, numbers, strict=True)), warn)


def titled_entry(kind: str, cells: list[Cell], warn: Warn) -> Any:
    """`kind` is empty where the row names none."""
    given = {cell.role or repr(cell.title): cell for cell in cells}
    titles = ", ".join(reprlib.repr(cell.title) for cell in cells)
    if not kind and not given.keys().isdisjoint({"mean", "mu", *SPREADS}):
        raise ValueError(f"a row with {titles} needs a distribution, in a column titled 'dist'")
    kind = kind or ("fixed" if given.keys() == {"nominal"} else "unif")
    given = _with_places_named(kind, given)
    if _cannot_be_true(kind, given):
        meaning = " and ".join(form_of(kind, 2)) + " of the logarithm" * (kind == "lognorm")
        warn(f"the titles {titles} cannot be right, so its numbers are read as in SALib: {meaning}")
        return untitled_entry(kind, [cell.value for cell in cells if cell.role != "nominal"], warn)
    if not (used := _used(kind, given)):
        found = f"numbers under {titles}" if cells else "no numbers"
        raise ValueError(f"the row has {found}, but {_advice(kind)}")
    named = {name: cell.value for name, cell in used.items()}
    if "sd" in used:
        named["sd"] = _sd(used["sd"], named["mean"], warn)
    if len({unit_of(c.title) for c in used.values() if c.role in _IN_ONE_UNIT} - {""}) > 1:
        warn(f"the units of {titles} differ, but no number is converted")
    for cell in given.values():
        is_idle = cell.role in {"fixed": SPREADS, "lognorm": {"low"}}.get(kind, ())
        if cell in used.values() or (is_idle and cell.value == 0):
            continue
        # A third number of these kinds must not be lost under a title that is unknown.
        may_count = not cell.role and kind != "fixed" and form_of(kind, len(used) + 1)
        if may_count or cell.role in ("low", "high", *NUMBERED):
            raise ValueError(f"{cell.text} under {cell.title!r} is too many: {_advice(kind)}")
        if cell.role != "nominal":
            warn(f"the column {reprlib.repr(cell.title)} is ignored; the others give the variable")
        elif kind == "unif" and "low" in named:
            with contextlib.suppress(ValueError):
                if not named["low"] <= cell.value <= named["high"]:
                    warn(f"{cell.title!r} is outside the bounds, which are not read as relative")
    return _entry(kind, named, warn)


def _advice(kind: str) -> str:
    advice = f"{kind} takes the titles {'(value)' if kind == 'fixed' else listed(_TITLED[kind])}"
    advice += "; variance or cov may stand for sd" * ("mean, sd" in advice)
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


def _cannot_be_true(kind: str, given: dict[str, Cell]) -> bool:
    roles = [role for role in given if role != "nominal"]
    if roles == ["low", "high"] and kind != "fixed" and "low high" not in FORMS[kind]:
        return bool(form_of(kind, 2)) and given["low"].value >= given["high"].value
    return roles == ["mean", "sd"] and kind == "lognorm" and given["mean"].value <= 0


def _used(kind: str, given: dict[str, Cell]) -> dict[str, Cell]:
    roles = given.keys() - {"mu", "sigma"} if kind == "lognorm" else given
    offered = {name: given[role] for role, name in _STAND_INS.items() if role in roles} | given
    forms = (form for form in map(str.split, _TITLED[kind]) if offered.keys() >= {*form})
    return {name: offered[name] for name in next(forms, [])}


def _sd(spread: Cell, mean: float, warn: Warn) -> float:
    if spread.role not in ("cov", "variance"):
        return spread.value
    if spread.value < 0 or (spread.role == "cov" and mean == 0):
        raise ValueError(f"{spread.value:g} under {spread.title!r} gives no sd at mean {mean:g}")
    if spread.role == "cov" and spread.value > 1:
        warn(f"its sd is {spread.value:g} times its mean; for percent, title it 'cov %'")
    return spread.value * abs(mean) if spread.role == "cov" else math.sqrt(spread.value)


def _entry(kind: str, named: dict[str, float], warn: Warn) -> Any:
    check_numbers(kind, named)
    mu, sigma = named.get("mu", 0), named.get("sigma", 0)
    if mu > 30 or sigma > 3 or mu * sigma > 15:
        warn(
            f"{mu:g} and {sigma:g} are read as mean and sd of its natural logarithm, so its median "
            f"is {math.exp(mu):.2g}; title them 'mean' and 'sd' if they are its own, or else "
            "'log_mean' and 'log_sd'"
        )
    if kind == "fixed":
        named = {"nominal": next(iter(named.values()))}
    elif "mean" in named:
        named = from_moments(kind, named)
    elif "log_mean" in named or kind == "norm":
        named = dict(zip(form_of(kind, 2), named.values(), strict=True))
    elif kind == "triang" and "share" not in named:
        low, high, top = named.values()
        share = (top - low) / (high - low)
        is_share = "peak" in named and 0 <= top <= 1
        if is_share and 0 <= share <= 1 and share != top:
            warn(f"the peak {top:g} is read as a share of the width; title it 'share' or 'mode'")
        named = {"low": low, "high": high, "share": top if is_share else share}
    return entry_of(kind, {"low": 0.0, "high": 1.0, **named} if kind == "beta" else named)
