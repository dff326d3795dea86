"""`read_variables`: SALib's parameter files, and the same table as spreadsheets save it."""

from __future__ import annotations

import re
import reprlib
from typing import Any, Literal
from unicodedata import normalize

from .._axes.variables import Variables, as_variables
from .._base.atomic import PathLike
from .._base.checks import check_choice
from .._base.warn import warn
from .readers import naming_errors, read_content
from .text import LineError
from .variable_kinds import FORMS, fault_of, form_of, kind_named
from .variable_numbers import Cell, Warn, titled_entry, untitled_entry
from .variable_steps import STEPPED_KINDS, is_stepped, stepped_entry, stepped_kind
from .variable_titles import NUMBERED, NUMBERS, PERCENT, Header
from .variables_table import VariablesTable, is_amount, is_number

_NONE = ("", "NA", "N/A", "#N/A")
_NO_NUMBER = (*_NONE, "-", "\N{EN DASH}", "\N{EM DASH}", "n/a", "nan", "NaN")
_LIKE_KIND = re.compile(r"log(\b|[a1n])|norm|gau[sß]|gamma|expon|weib|trian|dreieck", re.IGNORECASE)
_MOST_WARNINGS = 10


def read_variables(path: PathLike, *, decimal: Literal[".", ","] | None = None) -> Variables:
    """Read the variables of a study from a SALib parameter file, or the same table as CSV.

    A row has a name, two numbers, and optionally a group and a distribution. The distributions
    are SALib's (``unif``, ``logunif``, ``norm``, ``lognorm``, ``truncnorm``, ``triang``,
    ``weibull``), and ``gumbel``, ``beta``, ``periodic`` and ``fixed``. The group ``NA`` is none.
    Labels such as ``steel|brass`` are ``categorical``, and counts are ``integer``, ``binom``,
    ``poisson`` and the like.
    Under a header, which may be a comment, the titles decide what the numbers mean: ``low`` and
    ``high``, or ``mean`` with ``sd``, ``variance`` or ``cov``, or a distribution's own parameters.

    Parameters
    ----------
    path : str or path-like
        The file to read.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which it cannot be recognised.

    Returns
    -------
    mapping
        From each name to its entry, with the groups, as `learn` and `Learner` take it.

    Raises
    ------
    ValueError
        If the file is faulty or can be read in two ways. The message names line and variable.

    Examples
    --------
    >>> import multilattice as ml
    >>> from pathlib import Path
    >>> _ = Path("variables.txt").write_text("length 0.8 1.2\\nload 1000 100 NA norm\\n")
    >>> variables = ml.read_variables("variables.txt")
    >>> variables["length"], float(variables["load"].std())
    ((0.8, 1.2), 100.0)
    """
    if decimal is not None:
        check_choice("decimal", decimal, (".", ","))
    with naming_errors(path) as source:
        text = read_content(source)
        if not isinstance(text, str):
            raise ValueError("the file is an .npy array; a text table with names is needed")
        return _variables_in(VariablesTable(text, decimal))


def _variables_in(table: VariablesTable) -> Variables:
    entries: dict[str, Any] = {}
    groups: dict[str, list[str]] = {}
    lines: dict[str, int] = {}
    doubts: dict[str, str] = {}
    for line, cells, header in table.rows:
        place = header.roles.index("name") if header else 0
        if not (name := "".join(cells[place : place + 1])):
            raise LineError(line, "the variable has no name")
        subject = f"variable {reprlib.repr(name)}"
        found: list[str] = []
        try:
            if name in lines:
                raise ValueError(f"line {lines[name]} has this name too")
            entries[name], group = _read_row(table, cells, header, found.append)
        except ArithmeticError:
            raise LineError(line, f"{subject}: its numbers are too large or too small") from None
        except (ValueError, TypeError) as error:
            raise LineError(line, f"{subject}: {error}") from None
        lines[name] = line
        if is_number(group) and not group.isdigit():
            found.append("a number is read as the name of its group; if it is none, write a header")
        # As in SALib, a variable without a group is in the one that bears its name.
        groups.setdefault(name if group in _NONE else group, []).append(name)
        for doubt in found:
            doubts.setdefault(doubt, f"line {line}: {subject}: {doubt}")
    if len(entries) > 2 and name.lower() in ("total", "sum"):
        warn(f"line {line}: {name!r} is read as a variable; remove it if it adds up the others")
    groups = {group: names for group, names in groups.items() if names != [group]}
    spellings: dict[str, str] = {}
    for group in groups:
        first = spellings.setdefault(normalize("NFKC", group).casefold().strip(". "), group)
        if first != group:
            doubts[group] = f"{first!r} and {group!r} are read as two groups"
    for doubt in list(doubts.values())[:_MOST_WARNINGS]:
        warn(doubt)
    return as_variables(entries, groups=groups or None)


def _read_row(
    table: VariablesTable, cells: list[str], header: Header | None, doubt: Warn
) -> tuple[Any, str]:
    """Return the entry and the group. A row that gives a continuous variable is never another."""
    doubts: list[str] = []
    try:
        entry, group = _read_continuous(table, cells, header, doubts.append)
    except ValueError:
        by_role = dict(zip(header.roles, cells, strict=False)) if header else {}
        if kind_named(by_role.get("dist", cells[-1])) or not is_stepped(cells, header):
            raise
        return stepped_entry(cells, header, table.number, doubt)
    others = [c for n, c in enumerate(cells) if n != (header.roles.index("name") if header else 0)]
    may_count = isinstance(entry, tuple) and entry[0] % 1 == 0 and not any(map(kind_named, others))
    for word in filter(stepped_kind, others if may_count else ()):
        doubts.append(
            f"{word!r} is not read as its distribution; for that, write 'NA {word}', or put it in "
            "a column titled 'dist'"
        )
    for message in doubts:
        doubt(message)
    return entry, group


def _read_continuous(
    table: VariablesTable, cells: list[str], header: Header | None, doubt: Warn
) -> tuple[Any, str]:
    is_loose = header and (header.is_comment or not table.delimiter) and header.roles[0] == "name"
    if header is None or (is_loose and _is_lone_value(cells, len(header.titles))):
        kind, texts, group = _by_position(table, cells, 2)
        return untitled_entry(kind or "unif", [*map(table.number, texts)], doubt), group
    if _is_cut_by_position(cells, header):
        roles = header.numbers
        kind, texts, group = _by_position(table, cells, len(roles))
        if len(texts) == len(roles):
            return titled_entry(kind, _titled(table, ["", *texts], header), doubt), group
        # With more or fewer numbers than titles, the one list must be a part of the other.
        titles, form = " ".join(roles), " ".join(form_of(kind or "unif", len(texts)))
        form = form.replace("share", "peak")
        are_known = all(header.roles[: min(4, len(header.titles))])
        is_part = (form and form in titles) or (titles in form and are_known)
        if is_part or kind == "fixed" or {*roles} <= {*NUMBERED}:
            return untitled_entry(kind or "unif", [*map(table.number, texts)], doubt), group
        if kind:
            raise ValueError(f"the row has {len(texts)} numbers for the titles {', '.join(roles)}")
    beyond = list(zip(header.roles, cells, strict=False))[len(header.titles) :]
    if beyond and (is_number(beyond[0][1]) or any(kind_named(c) for r, c in beyond if r != "dist")):
        raise ValueError("the row has more numbers than the header has titles")
    by_role = dict(zip(header.roles, cells, strict=False))
    for role, title, text in zip(header.roles, header.titles, cells, strict=False):
        if not role and "dist" not in header.roles and _LIKE_KIND.match(text):
            doubt(
                f"the column {title[:80]!r} is ignored; if it names distributions, title it 'dist'"
            )
    kind = _kind(by_role.get("dist", ""))
    return titled_entry(kind, _titled(table, cells, header), doubt), by_role.get("group", "")


def _kind(cell: str) -> str:
    kind = "" if cell in _NONE else kind_named(cell)
    if kind is None:
        kinds = ", ".join([*FORMS, *STEPPED_KINDS])
        raise ValueError(f"{reprlib.repr(cell)} is no distribution; choose from {kinds}")
    return kind


def _titled(table: VariablesTable, cells: list[str], header: Header) -> list[Cell]:
    columns = list(zip(header.roles, header.titles, cells, strict=False))
    in_percent = {role for role, title, _ in columns if PERCENT.search(title)}
    # Where the mean is no percentage, a deviation in percent is one of the mean.
    relative = ("cov",) if in_percent & {"mean", "mu", "nominal"} else ("cov", "sd", "sigma")
    titled = []
    for role, title, text in columns:
        if text in _NO_NUMBER:
            continue
        if role in relative and (role in in_percent or text.endswith("%")):
            titled.append(Cell("cov", title, text, lambda t: table.number(t.rstrip("% ")) / 100))
        elif role in NUMBERS or (not role and is_amount(text) and re.search(r"\w", title)):
            titled.append(Cell(role, title, text, table.number))
    return titled


def _is_lone_value(cells: list[str], width: int) -> bool:
    """A fixed variable has one number, and need not fill the columns of the others."""
    is_lone = {*filter(is_number, cells[1:])} == {*cells[1:2]} and "-" not in cells
    is_short = len(cells) == 3 or (len(cells) < 6 and len(cells) != width)
    return is_lone and is_short and kind_named(cells[-1]) == "fixed"


def _is_cut_by_position(cells: list[str], header: Header) -> bool:
    """Below a comment that lists SALib's columns, a row may still leave some out, as in SALib."""
    count = len(header.numbers)
    if not header.is_comment or count < 2 or header.roles[: count + 1] != ["name", *header.numbers]:
        return False
    after = header.roles[count + 1 : len(header.titles)]
    has_kind = bool(kind_named(cells[-1]))
    if after and (after[0] not in ("group", "") or "group" in after[1:]):
        return has_kind and len(cells) > len(header.titles)
    has_gaps = any(cell in _NO_NUMBER for cell in cells[1 : count + 1])
    has_notes = len(cells) > count + 3 and bool(kind_named(cells[count + 2]))
    return not (has_notes or (has_gaps and (len(cells) == count + 3 or not has_kind)))


def _by_position(
    table: VariablesTable, cells: list[str], expected: int
) -> tuple[str, list[str], str]:
    """Return distribution, numbers and group. In SALib's own files the numbers are two."""
    last, count = kind_named(cells[-1]), expected
    if not all(is_amount(c) or not c for c in cells[1 : count + 1]):
        count = 2
    if len(cells) == 4 and last and is_number(cells[1]) and is_number(cells[2]):
        if last != "fixed":
            raise ValueError(
                f"the fourth column is the group, so {cells[3]!r} would be no distribution; write "
                f"'NA {cells[3]}' for the distribution, or '{cells[3]} unif' for a group so named"
            )
        if table.number(cells[1]) < table.number(cells[2]):
            last = None
    if len(cells) <= count + 2 and not (last == "fixed" or (last and len(cells) > 4)):
        return "", [cell for cell in cells[1 : count + 1] if cell], "".join(cells[count + 1 :])
    if last is None:
        for cell in cells[1:3]:
            table.number(cell.rstrip("%"))
    kind = _kind(cells[-1])
    *middle, group = cells[1:-1] or [""]
    middle = [cell for cell in middle if cell]
    is_last_number = is_amount(group) and (
        (len(middle) + 1 == expected and (kind, expected) != ("fixed", 2))
        or _is_no_group(table, kind or "unif", middle, group)
    )
    return (kind, [*middle, group], "") if is_last_number else (kind, middle, group)


def _is_no_group(table: VariablesTable, kind: str, numbers: list[str], doubtful: str) -> bool:
    """The number before the distribution is its last one, or the name of a group."""

    def suit(texts: list[str]) -> bool:
        named = dict(zip(form_of(kind, len(texts)), map(table.number, texts), strict=False))
        return bool(named) and not fault_of(kind, named)

    if not form_of(kind, len(numbers) + 1) or not suit(numbers):
        return bool(form_of(kind, len(numbers) + 1))
    may_count = suit([*numbers, doubtful]) and (kind == "fixed" or not table.has_numbered_groups)
    if may_count and kind != "fixed":
        raise ValueError(
            f"{doubtful} may be a number of {kind} or, as in SALib, a group; write NA after it if "
            "it is a number, or give the group a name with a letter"
        )
    return may_count
