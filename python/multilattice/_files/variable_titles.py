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
    "low": f"(low|lower|lowest|min|minimum){_END}|lb|lo|from|start",
    "high": f"(high|highest|up|upper|max|maximum){_END}|ub|hi|to|end|stop",
    "mean": "(mean|average|avg|expected|expectation)(value)?",
    "sd": _SD,
    "variance": "variance",
    "cov": f"cv|cov|coeff?(icient)?(of)?var(iation)?|variationcoefficient|rsd|rel(ative)?{_SD}"
    f"|{_SD}(rel|relative|ofmean|mean)",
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
_UNIT = re.compile(r"[(\[](?!log|ln).*|\s(in|/)\s.*")
_WORD = re.compile(r"[^\s(\[]++(?:\s*+(?:\([^()]*+\)|\[[^\[\]]*+\]|(?:in )?%))*+")
_PROSE = re.compile(r"the|with|are|is|has|have|each|for|of", re.IGNORECASE)
_LONGEST_TITLE = 80
_MOST_WORDS = 4


class Header(NamedTuple):
    """A role is empty where the title is unknown. With a `kind`, it holds for such rows alone."""

    line: int
    titles: list[str]
    roles: list[str]
    is_comment: bool = False
    kind: str | None = None

    @property
    def numbers(self) -> list[str]:
        return [role for role in self.roles[: len(self.titles)] if role in NUMBERS]


def role_of(title: str) -> str:
    return _role(title[:_LONGEST_TITLE].casefold())


@functools.lru_cache(maxsize=1024)
def _role(title: str) -> str:
    listed = {_spelled(part) for part in re.split(r"[/(]|[\s_]or[\s_]", title)}
    for role, meanings in _IN_ONE_PLACE.items():
        if len(listed) > 1 and listed <= meanings:
            return role
    return _spelled(title) or _spelled(_UNIT.sub("", title))


def _spelled(title: str) -> str:
    word = re.sub(r"[\W_]|per ?cent|pct", "", title)
    match = _TITLE.fullmatch(word) if word else None
    return (match and match.lastgroup) or ""


def header_of(line: int, titles: list[str]) -> Header:
    roles = [*map(role_of, titles)]
    words = [_UNIT.sub("", title[:_LONGEST_TITLE].lower()).strip(" .") for title in titles]
    numbers = [role for role in roles if role in NUMBERS and role != "nominal"]
    first = min((n for n, role in enumerate(roles) if role in ("name", "mean")), default=len(roles))
    for place, word in enumerate(words):
        if word == "var" and place > first:
            roles[place] = "variance"
        # Everyday words are titles only in pairs.
        elif (word in ("from", "to", "a", "b") and len(numbers) < 2) or (
            word in ("start", "end", "stop") and numbers != ["low", "high"]
        ):
            roles[place] = ""
    return Header(line, titles, roles)


def spaced_titles(text: str, most_numbers: int) -> list[str]:
    """Cut at spaces, but not within a title such as "lower bound [m]"."""
    words = [word for word in _WORD.findall(text) if word.lower() not in ("and", "&")]
    known = [role for role in map(role_of, words) if role]
    # "min value" is one title only if two would be too many.
    is_crowded = sum(r in NUMBERS for r in known) > most_numbers or len(set(known)) < len(known)
    titles, start = [], 0
    while start < len(words):
        runs = (words[start : start + count] for count in range(_MOST_WORDS, 1, -1))
        joined = (run for run in runs if is_crowded or not all(map(role_of, run)))
        run = next((run for run in joined if _is_one_title(run)), words[start : start + 1])
        titles.append(" ".join(run))
        start += len(run)
    return titles


def _is_one_title(words: list[str]) -> bool:
    # "sd/mean" is a title, and "sd mean" are two.
    if role_of(words[-1]) == "mean" and role_of(" ".join(words[:-1])) == "sd":
        return False
    return bool(_spelled(" ".join(_UNIT.sub("", word.casefold()) for word in words)))


def commented_header(line: int, text: str, most_numbers: int) -> Header | None:
    """Return the header that a comment holds, or None if it is prose."""
    label, _, text = re.sub(r"\([^()]*:[^()]*\)", "", text[:1000]).rpartition(": ")
    cells = [cell.strip(' "') for cell in re.split(r"[\t;,|]", text)]
    titles = [cell for cell in cells if cell]
    if len(titles) < 3:
        titles = spaced_titles(" ".join(titles), most_numbers)
    kind = next(filter(None, map(kind_named, label.split())), None)
    header = header_of(line, titles)._replace(is_comment=True, kind=kind)
    roles = header.roles
    before_numbers = titles[: max((n for n, r in enumerate(roles) if r in NUMBERS), default=None)]
    if len(titles) < 2 or any(map(_PROSE.fullmatch, before_numbers)):
        return None
    if "name" in roles and gives_variable(roles):
        return header
    if roles[0] == "name" and len(titles) > 2:
        is_titled = "name" in titles[0].lower() or {"group", "dist"} & {*roles}
        if is_titled or all(role in NUMBERS for role in roles[1:3]):
            return header
        # As "input mean velocity" may be either, it gets the warning of unknown titles.
        is_doubtful = header.numbers and len(titles) == most_numbers + 1
        return header._replace(roles=[""] * len(roles)) if is_doubtful else None
    if label or not gives_variable(roles) or not all(roles[1:]):
        return None
    skip = not roles[0]
    return Header(line, ["name", *titles[skip:]], ["name", *roles[skip:]], is_comment=True)


def gives_variable(roles: list[str]) -> bool:
    """Tell whether there are both bounds, or a mean and a spread."""
    return {"low", "high"} <= {*roles} or bool(
        {"mean", "nominal"} & {*roles} and SPREADS & {*roles}
    )
