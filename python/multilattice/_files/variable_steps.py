"""The rows of a variables file whose variable takes separate values: categories and counts."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from typing import Any

from .._axes.categorical import Categorical
from .tables.dialect import Dialect
from .tables.labels import as_labels, number_in
from .variable_titles import NUMBERED, NUMBERS, Header, role_of

# SciPy's names of the numbers, in its order. `integer` alone is ours, and includes its upper end.
COUNTS = {
    "integer": "low high",
    "randint": "low high",
    "bernoulli": "p",
    "binom": "n p",
    "poisson": "mu",
    "geom": "p",
    "nbinom": "n p",
    "hypergeom": "M n N",
    "betabinom": "n a b",
}
STEPPED_KINDS = ("categorical", *COUNTS)
_OTHER_NAMES = {
    "categorical": "category|categories|choice",
    "integer": "int|integers|(d|discrete)unif(orm)?",
    "binom": "binomial",
    "geom": "geometric",
    "nbinom": "neg(ative)?binom(ial)?",
    "hypergeom": "hypergeometric",
    "betabinom": "betabinomial",
    "discrete": "discrete",
}
_KIND = re.compile(
    "|".join(f"(?P<{k}>{k}|{_OTHER_NAMES.get(k, k)})" for k in {**COUNTS, **_OTHER_NAMES})
)
_LABELS_TITLE = re.compile(r"labels|levels|categories|choices|options|values", re.IGNORECASE)
_SHARES_TITLE = re.compile(r"prob(s|abilit(y|ies))?|weights?", re.IGNORECASE)
_PROSE = frozenset({"and", "or", "are", "is", "the"})
_NO_CELL = ("", "NA", "N/A", "#N/A", "-")
_WHOLE = ("low", "high", "n", "M", "N")

Number = Callable[[str], float]


def stepped_kind(cell: str) -> str | None:
    """Return the kind that a cell names, if any."""
    match = _KIND.fullmatch(re.sub("[-_ ]", "", cell.lower())) if len(cell) < 30 else None
    return match and match.lastgroup


def has_labels_title(titles: list[str]) -> bool:
    return len(titles) > 1 and any(map(_LABELS_TITLE.fullmatch, titles))


def is_stepped(cells: list[str], header: Header | None = None) -> bool:
    """Tell such a row from a header, a title, and the row of another kind."""
    if header and (labels := [*filter(None, _under(_LABELS_TITLE, cells, header))]):
        numbers = zip(header.roles, cells, strict=False)
        is_bare = all(c in _NO_CELL for role, c in numbers if role in NUMBERS - {"nominal"})
        if is_bare and cells != header.titles and (labels[1:] or _listed(labels[0])[1:]):
            return True
    if header and stepped_kind(dict(zip(header.roles, cells, strict=False)).get("dist", "")):
        return True
    filled = [cell for cell in cells if cell]
    if len(filled) < 3 or not any(map(stepped_kind, filled[1:])) or _PROSE & {*filled}:
        return False
    return any(re.search(r"[\d|]", cell) for cell in filled[1:]) or role_of(filled[0]) != "name"


def stepped_entry(
    cells: list[str], header: Header | None, number: Number, doubt: Callable[[str], None]
) -> tuple[Any, str]:
    """Return the entry and the group."""
    if header and (not header.is_comment or has_labels_title(header.titles)):
        by_role = dict(zip(header.roles, cells, strict=False))
        named = [c for r, c in zip(header.roles, cells, strict=False) if r in ("dist", "", "note")]
        labels = [cell for cell in _under(_LABELS_TITLE, cells, header) if cell]
        kind = next(filter(None, map(stepped_kind, named)), "categorical" * bool(labels))
        if not kind or not (stepped_kind(dist := by_role.get("dist", "")) or dist in _NO_CELL):
            raise ValueError("only a variable whose distribution is 'categorical' has labels")
        shares = _under(_SHARES_TITLE, cells, header)[:1]
        if kind in COUNTS:
            texts = _titled_numbers(kind, cells, header)
        else:
            numbers = zip(header.roles, cells, strict=False)
            texts = labels or [c for role, c in numbers if role in NUMBERS and c not in _NO_CELL]
        group = by_role.get("group", "")
    else:
        kind, texts, shares, group = _by_position(cells[1:])
    if kind in COUNTS:
        return _count(kind, [*map(number, texts)], doubt), group
    if kind == "discrete" and len(texts) == 2:
        raise ValueError("'discrete' may mean a range or two values; write integer or categorical")
    weights = [_share(text) for cell in shares if cell for text in _listed(cell)]
    return _category(_listed(texts[0]) if len(texts) == 1 else texts, weights), group


def _under(title: re.Pattern[str], cells: list[str], header: Header) -> list[str]:
    """Return the cell under a title, and under the last title all further ones."""
    for place, text in enumerate(header.titles):
        if title.fullmatch(text):
            return cells[place : None if place == len(header.titles) - 1 else place + 1]
    return []


def _titled_numbers(kind: str, cells: list[str], header: Header) -> list[str]:
    names, given = COUNTS[kind].split(), {}
    for title, role, cell in zip(header.titles, header.roles, cells, strict=False):
        if _SHARES_TITLE.fullmatch(title):
            role = "p"
        elif kind == "poisson" and (role == "mean" or title == "lambda"):
            role = "mu"
        if cell not in _NO_CELL:
            given[title if title in names else role] = cell
    for titles in (names, NUMBERED[: len(names)]):
        if given.keys() >= {*titles}:
            if spare := given.keys() & {"low", "high", "location", *NUMBERED[len(names) :]} - {
                *titles
            }:
                raise ValueError(f"{kind} takes no number under {min(spare)!r}")
            return [given[title] for title in titles]
    raise ValueError(f"{kind} takes the titles ({', '.join(names)}), or param1, param2, ...")


def _by_position(cells: list[str]) -> tuple[str, list[str], list[str], str]:
    """Return the kind, its labels or numbers, the probabilities and the group."""
    cells = [cell for cell in cells if cell]
    if kind := stepped_kind(cells[-1]):
        texts = cells[:-1]
    elif kind := stepped_kind(cells[0]):
        texts = cells[1:]
    else:
        raise ValueError("without a header, the distribution is the last cell of its row")
    if kind in COUNTS:
        count = len(COUNTS[kind].split())
    elif re.search("[|;,]", texts[0]) and not re.fullmatch(r"[-+\d]+,\d+", texts[0]):
        count = 1 + bool(texts[1:] and re.fullmatch(r"[^a-zA-Z]+[|;,][^a-zA-Z]+", texts[1]))
        if len(texts) <= count + 1 and '"' not in "".join(texts[count:]):
            return kind, texts[:1], texts[1:count], "".join(texts[count:])
        if "|" in texts[0]:
            raise ValueError("a list of labels with spaces needs double quotes around all of it")
        count = len(texts)
    else:
        count = len(texts)
    while texts[1:] and texts[-1] in _NO_CELL:
        texts = texts[:-1]
    if len(texts) == count + 1 and re.search(r"[^\W\d]", texts[-1]):
        return kind, texts[:-1], [], texts[-1]
    return kind, texts, [], ""


def _listed(cell: str) -> list[str]:
    is_bracketed = cell[0] + cell[-1] in ("[]", "{}")
    cell = cell[1:-1] if is_bracketed else cell
    labels = Dialect(next((mark for mark in "|;," if mark in cell), None)).split(cell)
    return [label.strip("'") for label in labels] if is_bracketed else labels


def _share(text: str) -> float:
    if math.isnan(share := number_in(text.rstrip("% "))):
        raise ValueError(f"the probability {text[:40]!r} is not a number")
    return share / 100 if text.endswith("%") else share


def _category(texts: list[str], weights: list[float]) -> Categorical:
    # Thirds are written as 0.33.
    if weights and abs(sum(weights) - 1) <= 0.011:
        weights = [weight / sum(weights) for weight in weights]
    return Categorical(as_labels(texts), weights or None)


def _count(kind: str, numbers: list[float], doubt: Callable[[str], None]) -> Any:
    from scipy import stats

    names = COUNTS[kind].split()
    if len(numbers) != len(names):
        raise ValueError(
            f"{kind} takes the numbers ({', '.join(names)}), but the row has {len(numbers)}"
        )
    given = f"{kind} with " + ", ".join(
        f"{n} = {x:.15g}" for n, x in zip(names, numbers, strict=True)
    )
    for place, name in enumerate(names):
        if name in _WHOLE and kind != "nbinom":
            if not numbers[place].is_integer() or abs(numbers[place]) > 2**52:
                raise ValueError(f"{given}: {name} must be a whole number")
            numbers[place] = int(numbers[place])
    if kind == "randint":
        doubt("as in SciPy, randint leaves out its upper end; 'integer' includes it")
    elif kind == "integer":
        kind, numbers = "randint", [numbers[0], numbers[1] + 1]
    distribution = getattr(stats, kind)(*numbers)
    first, last = distribution.support()
    if not first <= last:
        raise ValueError(f"{given}: there is no such distribution")
    return distribution
