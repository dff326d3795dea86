"""What the titles of a variables file mean, and which lines are headers."""

from __future__ import annotations

import functools
import re
from typing import NamedTuple

from .variable_kinds import kind_named

_END = "(bound|boundary|bnd|limit|value|val)?s?"
_SD = "(sd|stdv?|(st|std|standard)?dev(iation)?)"
_LOG = "(of)?(the)?(log|ln|logarithm)"
# Each role's titles, without case, punctuation or unit.
_NUMBER_TITLES = {
    "low": f"(low|lower|lowest|min|minimum){_END}|lb|lo|from",
    "high": f"(high|highest|up|upper|max|maximum){_END}|ub|hi|to",
    "mean": "(mean|average|avg|expected|expectation)(value)?",
    "sd": _SD,
    "variance": "variance",
    "cov": f"cv|cov|coeff?(icient)?(of)?var(iation)?|variationcoefficient|rsd|rel(ative)?{_SD}"
    f"|{_SD}(rel|relative|ofmean)",
    "mu": "mu|\N{GREEK SMALL LETTER MU}",
    "sigma": "sigma|\N{GREEK SMALL LETTER SIGMA}",
    "log_mean": f"{_LOG}(mean|mu)|(mean|mu){_LOG}",
    "log_sd": f"{_LOG}({_SD}|sigma)|({_SD}|sigma){_LOG}",
    "mode": "(mode|(most)?(likely|probable))(value)?",
    "peak": "peak",
    "share": "(peak)?(share|fraction)",
    "shape": "shape(parameter)?",
    "scale": "scale(parameter)?",
    "location": "loc|location(parameter)?",
    "alpha": "alpha|\N{GREEK SMALL LETTER ALPHA}",
    "beta": "beta|\N{GREEK SMALL LETTER BETA}",
    "nominal": "(nom|nominal|default|base(line|case)?|ref(erence)?|init(ial)?|typ(ical)?)?(value)?",
    "param1": "(p|par|param|parameter|arg|bound|value)1|a",
    "param2": "(p|par|param|parameter|arg|bound|value)2|b",
    "param3": "(p|par|param|parameter|arg|bound|value)3",
    "param4": "(p|par|param|parameter|arg|bound|value)4",
}
_TITLES = {
    "name": "(?!s$)(variable|parameter|param|factor|input|var)?(name)?s?",
    "group": "groups?(name)?",
    "dist": "(dist|distr|distrib|distribution)s?(type|name)?",
    "note": "(unit|note|comment|remark|description|source|number)s?|bounds|id|no|nr|index|unnamed0",
    **_NUMBER_TITLES,
}
_TITLE = re.compile("|".join(f"(?P<{role}>{form})" for role, form in _TITLES.items()))
NUMBERS = frozenset(_NUMBER_TITLES)
NUMBERED = ("param1", "param2", "param3", "param4")
SPREADS = frozenset({"sd", "sigma", "variance", "cov"})
PERCENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)
# A title such as "min/mean" lists what SALib has in one place.
_IN_ONE_PLACE = {
    "param1": {"low", "mean", "mu", "shape", "location"},
    "param2": {"high", "sd", "sigma", "scale"},
}
_UNIT = re.compile(r"[(\[](?!log|ln|\d ?(\N{GREEK SMALL LETTER SIGMA}|sigma|sd)).*|\s(in|/)\s.*")
_WORD = re.compile(r"[^\s(\[]++(?:\s*+(?:\([^()]*+\)|\[[^\[\]]*+\]|(?:in )?%))*+")
_PROSE = re.compile(r"the|with|are|is|has|have|each|for|of", re.IGNORECASE)
_LONGEST_TITLE = 80
_MOST_WORDS = 4


class Header(NamedTuple):
    """A role is empty where the title is unknown."""

    line: int
    titles: list[str]
    roles: list[str]
    is_comment: bool = False

    @property
    def numbers(self) -> list[str]:
        return [role for role in self.roles[: len(self.titles)] if role in NUMBERS]


def unit_of(title: str) -> str:
    return "".join(re.findall(r"\[(.*)\]", title[:_LONGEST_TITLE])).strip()


@functools.lru_cache(maxsize=1024)
def role_of(title: str) -> str:
    title = title[:_LONGEST_TITLE].casefold()
    listed = {_spelled(part) for part in re.split(r"[/(]|[\s_]or[\s_]", title)}
    for role, meanings in _IN_ONE_PLACE.items():
        if len(listed) > 1 and listed <= meanings:
            return role
    return _spelled(re.sub("/ ?mean", "ofmean", title)) or _spelled(_bare(title))


def _bare(title: str) -> str:
    return _UNIT.sub("", title[:_LONGEST_TITLE].casefold()).strip(" .")


def _spelled(title: str) -> str:
    word = re.sub(r"[\W_]|per ?cent|pct", "", title)
    match = _TITLE.fullmatch(word) if word else None
    return (match and match.lastgroup) or ""


def header_of(line: int, titles: list[str]) -> Header:
    roles = [*map(role_of, titles)]
    numbers = [role for role in roles if role in NUMBERS and role != "nominal"]
    first = min((n for n, role in enumerate(roles) if role in ("name", "mean")), default=len(roles))
    for place, word in enumerate(map(_bare, titles)):
        if word == "var" and place > first:
            roles[place] = "variance"
        # Everyday words are titles only in pairs.
        elif word in ("from", "to", "a", "b") and len(numbers) < 2:
            roles[place] = ""
    return Header(line, titles, roles)


def spaced_titles(text: str, most_numbers: int) -> list[str]:
    """Cut at spaces, but not within a title such as "lower bound [m]"."""
    words = [word for word in _WORD.findall(text) if word.lower() not in ("and", "&")]
    known = [role for role in map(role_of, words) if role]
    # "min value" is one title only if two would be too many.
    is_crowded = sum(role in NUMBERS for role in known) > most_numbers or known.count("name") > 1
    titles, start = [], 0
    while start < len(words):
        runs = (words[start : start + count] for count in range(_MOST_WORDS, 1, -1))
        joined = (run for run in runs if is_crowded or not all(map(role_of, run)))
        whole = (run for run in joined if _spelled(" ".join(map(_bare, run))))
        run = next(whole, words[start : start + 1])
        titles.append(" ".join(run))
        start += len(run)
    return titles


def commented_header(line: int, text: str, most_numbers: int) -> Header | None:
    """Return the header that a comment holds, or None if it is prose."""
    label, _, text = re.sub(r"\([^()]*:[^()]*\)", "", text[:1000]).rpartition(": ")
    cells = [cell.strip(' "') for cell in re.split(r"[\t;,|]", text)]
    titles = [cell for cell in cells if cell]
    if len(titles) < 3:
        titles = spaced_titles(" ".join(titles), most_numbers)
    roles = header_of(line, titles).roles
    before_numbers = titles[: max((n for n, r in enumerate(roles) if r in NUMBERS), default=None)]
    if len(titles) < 2 or any(map(_PROSE.fullmatch, before_numbers)):
        return None
    if any(map(kind_named, label.split())):  # "norm: mean sd" holds for some rows only.
        return None
    start = next((n for n, role in enumerate(roles) if role), 0)
    if "name" in roles and gives_variable(roles):
        start *= roles[start] == "name"
        return Header(line, titles[start:], roles[start:], is_comment=True)
    if roles[0] == "name" and len(titles) > 2:
        is_titled = "name" in titles[0].lower() or {"group", "dist"} & {*roles}
        if is_titled or all(role in NUMBERS for role in roles[1:3]):
            return Header(line, titles, roles, is_comment=True)
        # As "input mean velocity" may be either, it gets the warning of unknown titles.
        is_doubtful = NUMBERS & {*roles} and len(titles) == most_numbers + 1
        return Header(line, titles, [""] * len(roles), is_comment=True) if is_doubtful else None
    if label or not gives_variable(roles) or not all(roles[1:]):
        return None
    return Header(line, ["name", *titles[start:]], ["name", *roles[start:]], is_comment=True)


def gives_variable(roles: list[str]) -> bool:
    """Tell whether there are both bounds, or a mean and a spread."""
    has_mean = "mean" in roles or "nominal" in roles
    return {"low", "high"} <= {*roles} or (has_mean and not SPREADS.isdisjoint(roles))
