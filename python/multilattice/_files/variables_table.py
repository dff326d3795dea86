"""Cut a variables file into rows of cells, each with the header that holds for it."""

from __future__ import annotations

import functools
import itertools
import math
import re
import reprlib
from typing import NamedTuple

from .._base.warn import warn
from .tables.cells import respell, to_number, unescape
from .tables.dialect import Dialect
from .text import LineError
from .variable_kinds import form_of, kind_named
from .variable_titles import (
    NUMBERED,
    NUMBERS,
    Header,
    commented_header,
    gives_variable,
    header_of,
    role_of,
    spaced_titles,
)

MAX_LINES = 100_000
_MOST_LABELS = 30
# Above mere words, a title such as "scale" or "location" describes the variable.
_ALSO_TEXT = NUMBERS - {"low", "high", *NUMBERED}
_DELIMITERS = ("\t", ";", ",", "|", ":", None)
_RECORD = re.compile(r'(?:#.*+|(?:(?<![^\n,;\t])"(?:[^"]|"")*+"(?![^\n,;\t])|.)*+)\n?')
_COMMENT = re.compile(r"#(?!N/A$)|%(\s|$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_STARTS_AS_NUMBER = re.compile(r"\W*+(\d|inf)", re.IGNORECASE)
_MEANT_AS_NUMBER = re.compile(r"[+-]?(.*\d.*|.?|pi|π|nan|na|n/a|none|tbd|inf)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    header: Header | None = None


class VariablesTable:
    def __init__(self, text: str, decimal: str | None) -> None:
        if text.count("\n") > MAX_LINES:
            raise ValueError(f"a variables file may have {MAX_LINES:,} lines at most")
        lines = _records(text)
        # The first of equals wins, and commas that all stand between digits may be decimal marks.
        are_marks = not re.search(r"(?<!\d),|,(?!\d)", text)
        delimiters = sorted(_DELIMITERS, key=lambda delimiter: are_marks and delimiter == ",")
        splits = ((delimiter, _split(lines, delimiter)) for delimiter in delimiters)
        self._delimiter, rows = max(splits, key=lambda split: _merit(split[1]))
        rows, comments = _set_comments_apart(lines, rows, self._delimiter)
        rows = _without_default_titles(rows)
        self.rows = _under_headers(_upright(rows), comments, is_spaced=self._delimiter is None)
        if not self.rows:
            raise ValueError("the file holds no variables; each needs a line such as 'x 0 1'")
        self._decimal = decimal or _find_decimal(self.rows)

    @functools.cached_property
    def has_numbered_groups(self) -> bool:
        return any(
            len(cells) in (4, 5)
            and is_number(cells[3])
            and not form_of(kind_named(cells[-1]) or "unif", 3)
            for _, cells, _ in self.rows
        )

    def number(self, cell: str) -> float:
        # Only spreadsheets group thousands, and those that use points for it write semicolons.
        is_doubtful = not self._decimal and _MAYBE_THOUSANDS.fullmatch(cell)
        if is_doubtful and ("," in cell or self._delimiter == ";"):
            raise ValueError(
                f"the mark in {cell!r} may separate decimals or thousands; name the decimal "
                f'mark with decimal="{cell[-4]}", or write the number without it'
            )
        value = _real(cell, self._decimal or ".")
        if value is not None:
            return value
        cause = "is not a number"
        if is_number(cell):
            cause = f"does not have the decimal mark {self._decimal or '.'!r}"
        elif re.fullmatch(r"[+-]?\d{1,3}([.,_' ]\d{3})+([.,]\d+)?", cell):
            cause += "; write it without a thousands separator"
        raise ValueError(f"{reprlib.repr(cell)} {cause}")


def is_number(cell: str) -> bool:
    return not cell.endswith(",") and _real(cell, "," if "," in cell else ".") is not None


def is_amount(cell: str) -> bool:
    """Tell whether a cell is a number or a percentage."""
    return is_number(cell.removesuffix("%").rstrip())


def _real(cell: str, decimal: str) -> float | None:
    value = to_number(respell(cell), decimal)
    return value if isinstance(value, float) and not math.isnan(value) else None


def _find_decimal(rows: list[Row]) -> str | None:
    for _, cells, header in rows:
        roles = header.roles if header and not header.is_comment else ["name"]
        for role, cell in itertools.zip_longest(roles[: len(cells)], cells, fillvalue="low"):
            is_marked = role in NUMBERS and re.search("[.,]", cell) and is_amount(cell)
            if is_marked and not _MAYBE_THOUSANDS.fullmatch(cell):
                return "," if "," in cell else "."
    return None


def _records(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines. A break within a quoted cell, such as a note, ends none."""
    records, number = [], 1
    for match in _RECORD.finditer(text):
        if match[0].strip():
            records.append((number, match[0].strip("\n").replace("\n", " ")))
        number += match[0].count("\n")
    return records


def _split(lines: list[tuple[int, str]], delimiter: str | None) -> list[Row]:
    """Return the rows that hold anything, without comments and without empty cells at the end."""
    rows = []
    for number, line in lines:
        cells = Dialect(delimiter, ".").split(line)
        if _is_commented(line):
            # SALib knows no comments after %, and reads "% clay,5,35" as a variable.
            is_name = line.lstrip()[0] != "#" and cells[0][1:]
            cells = cells if is_name and _is_variable(cells[:3]) else []
        elif delimiter is None:
            end = next((n for n, cell in enumerate(cells) if _COMMENT.match(cell)), len(cells))
            # In "name mean cov % dist", the sign is a unit.
            is_unit = end and cells[end : end + 1] == ["%"] and all(map(role_of, cells[end + 1 :]))
            cells = cells if is_unit and not any(map(is_number, cells)) else cells[:end]
        elif '"' not in line:
            cells = Dialect(delimiter, ".").split(re.split(r"(?:\s|[,;])#\s", line)[0])
        if any(cells):
            rows.append(Row(number, _trimmed([*map(unescape, cells)])))
    return rows


def _trimmed(cells: list[str]) -> list[str]:
    while not cells[-1]:
        cells.pop()
    return cells


def _is_commented(line: str) -> bool:
    return bool(re.match(r'[" \t]*+(#(?!N/A)|%( |$))', line))


def _merit(rows: list[Row]) -> tuple[int, int]:
    variables = sum(_is_variable(cells) and not _is_commented(cells[0]) for _, cells, _ in rows)
    return variables, 0 if variables else sum(any(map(is_amount, row.cells)) for row in rows)


def _is_variable(cells: list[str]) -> bool:
    numbers = sum(map(is_amount, cells))
    return numbers >= 2 or (numbers == 1 and "fixed" in map(kind_named, cells))


def _set_comments_apart(
    lines: list[tuple[int, str]], rows: list[Row], delimiter: str | None
) -> tuple[list[Row], list[tuple[int, str]]]:
    """A line such as "% clay,5,35" is a variable, unless other lines use % for comments."""
    by_line = {row.line: row for row in rows}
    marked = [(n, line.strip()) for n, line in lines if re.match(r'[" \t]*+[#%]', line)]
    has_remarks = any(line[0] == "%" and number not in by_line for number, line in marked)
    comments = []
    for number, line in marked:
        text = line.lstrip('"#% \t')
        if number in by_line and not (has_remarks and _is_commented(line) and line[0] == "%"):
            if _is_commented(line):
                warn(f"line {number}, {reprlib.repr(line)}, is read as a variable, not a comment")
            if any(map(is_amount, by_line[number].cells)):
                continue
        elif line[0] == "%" and _is_variable(Dialect(delimiter, ".").split(text)[:3]):
            warn(f"line {number}, {reprlib.repr(line)}, is skipped as a comment; begin it with #")
        by_line.pop(number, None)
        comments.append((number, text))
    return list(by_line.values()), comments


def _without_default_titles(rows: list[Row]) -> list[Row]:
    """Drop the titles 0, 1, 2 of pandas, and its row numbers if it wrote these too."""
    if len(rows) < 2:
        return rows
    top, below = rows[0].cells, rows[1:]
    corner = top[0] in ("", "name", "Unnamed: 0")
    counts = ([str(start + n) for n in range(len(top) - corner)] for start in (0, 1))
    if len(top) < 2 or top[corner:] not in counts:
        return rows
    if not all(row.cells[0].isdigit() for row in below):
        if top[0] in ("name", "1"):
            _warn_of_titles(rows[0].line, top)
        return below
    is_indexed = corner or all(row.cells[1:] and not is_number(row.cells[1]) for row in below)
    return [Row(line, cells[1:]) for line, cells, _ in below if cells[1:]] if is_indexed else rows


def _upright(rows: list[Row]) -> list[Row]:
    """Transpose a table that has a column for each variable, and rows such as min and max."""
    if not 1 < len(rows) <= _MOST_LABELS:
        return rows
    given = itertools.zip_longest(*(row.cells for row in rows), fillvalue="")
    filled = [column for column in given if any(column)]
    place = next((n for n, column in enumerate(filled) if not any(map(is_amount, column))), 0)
    filled.insert(0, filled.pop(place))
    table = [_trimmed([*cells]) for cells in zip(*filled, strict=True)]
    labels = header_of(0, [cells[0] for cells in table]).roles
    if not gives_variable(labels) and not ("dist" in labels[1:] and NUMBERS & {*labels}):
        return rows
    first = next((n for n, cells in enumerate(table) if any(map(is_amount, cells))), 0)
    width = max(map(len, table[first:]))
    tops = [n for n in range(first) if labels[n] != "dist" and abs(len(table[n]) - width) < 2]
    if not tops:
        if set(labels) == {"low", "high"}:
            warn("each row is read as a variable; variables in columns need a row of names")
        return rows
    top = max(tops, key=lambda n: (labels[n] == "name", all(table[n][1:]), len(table[n])))
    names = table[top]
    roles = {role_of(name) for name in names[1:] if len(name) > 1}
    has_kinds = any(any(map(kind_named, c[1:])) and any(map(is_number, c)) for c in table)
    is_header = has_kinds or {"low", "high"} <= roles or roles & {"param1", "group", "dist"}
    if is_header or 2 * labels[top + 1 :].count("") > len(labels[top + 1 :]):
        return rows
    is_cornerless = len(names) < width and labels[top] != "name" and names[0]
    kept = [cells for n, cells in enumerate(table) if n > top or (n < top and labels[n] == "dist")]
    columns = itertools.zip_longest(["name", *names[not is_cornerless :]], *kept, fillvalue="")
    return [
        Row(rows[top].line, list(column))
        for column in columns
        if any(column) and (role_of(column[0]) != "note" or any(map(is_amount, column)))
    ]


def _under_headers(
    rows: list[Row], comments: list[tuple[int, str]], *, is_spaced: bool
) -> list[Row]:
    sections: list[tuple[Header | None, list[Row]]] = [(None, [])]
    most_numbers = max((sum(map(is_amount, row.cells)) for row in rows), default=0)
    comments, by_kind = comments[::-1], {}
    for row in rows:
        header, below = sections[-1]
        while comments and comments[-1][0] < row.line:
            found = commented_header(*comments.pop(), most_numbers)
            if not found or (header and not header.is_comment and not _replaces(found, header)):
                continue
            if found.kind:
                sections.insert(0, (found, []))
                by_kind[found.kind] = sections[0][1]
            else:
                sections.append((header := found, below := []))
                by_kind.clear()
        is_first = not below and (header is None or header.is_comment)
        if any(map(is_amount, row.cells)) and not (is_first and _is_title(row.cells)):
            by_kind.get(kind_named(row.cells[-1]) or "unif", below).append(row)
            continue
        found = header_of(row.line, row.cells)
        if is_spaced and not any(" " in cell for cell in row.cells):
            found = header_of(row.line, spaced_titles(" ".join(row.cells), most_numbers))
        known = set(found.roles) - {""}
        if len(known) >= 2 and ("name" in known or is_first or (not below and found.numbers[1:])):
            sections.append((found, []))
        elif header and not below and _gives_units(row.cells):
            for place, unit in enumerate(row.cells[: len(header.titles)]):
                header.titles[place] += f" [{unit}]" * bool(unit)
        elif below or not _is_title(row.cells):
            below.append(row)  # A faulty variable must not pass for a title, and so be lost.
        elif sum(map(bool, row.cells)) > 1:
            _warn_of_titles(row.line, row.cells)
    headed = (row for header, below in sections if below for row in _section(header, below))
    return sorted(headed, key=lambda row: row.line)


def _replaces(comment: Header, plain: Header) -> bool:
    return gives_variable(comment.roles) and not {*comment.numbers} <= {*plain.numbers}


def _section(header: Header | None, rows: list[Row]) -> list[Row]:
    if header and not header.numbers:
        if not all(header.roles[1:3]):
            _warn_of_titles(header.line, header.titles)
        header = None
    if header is None or header.is_comment:
        margin = min(_margin(row.cells) for row in rows)
        # In "#,name,min,max", the sign is the title of the row numbers.
        if header and header.roles[0] == "name":
            margin += all(_is_numbered(row.cells[margin:]) for row in rows)
        rows = [Row(line, cells[margin:]) for line, cells, _ in rows]
    header = header and _completed(header, rows)
    return [Row(line, cells, header) for line, cells, _ in rows]


def _completed(header: Header, rows: list[Row]) -> Header:
    """Under a title that is not known, such as one in another language, the content tells."""
    titles, roles = header.titles, header.roles.copy()
    columns: dict[int, list[str]] = {}
    for row in rows:
        for place, cell in enumerate(row.cells):
            columns.setdefault(place, []).extend([cell] * bool(cell))
    roles += [""] * (len(columns) - len(roles))
    numeric = {p for p, cells in columns.items() if any(map(_STARTS_AS_NUMBER.match, cells))}
    is_enough = sum(roles[place] in NUMBERS for place in numeric) > 1
    is_enough &= not header.is_comment or all(len(row.cells) == len(titles) for row in rows)
    missing = {"name", "dist"} - {*roles}
    for place, cells in columns.items():
        if roles[place] in _ALSO_TEXT and is_enough and place not in numeric:
            roles[place] = ""
        if roles[place] in ("", "note") and cells:
            if "name" in missing and not all(map(is_number, cells)):
                roles[place] = "name"
            elif "dist" in missing and any(map(kind_named, cells)):
                roles[place] = "dist"
            missing.discard(roles[place])
    for place, role in enumerate(roles):
        if role not in ("", "note", "nominal") and roles.index(role) != place:
            first, second = titles[roles.index(role)], titles[place]
            raise LineError(header.line, f"the columns {first!r} and {second!r} mean the same")
    if "name" in missing:
        raise ValueError("no column holds the variables' names; give it the title 'name'")
    return header._replace(roles=roles)


def _warn_of_titles(line: int, cells: list[str]) -> None:
    warn(
        f"line {line} of the variables, {' '.join(cells)[:80]!r}, is taken for a title; "
        "a header needs titles such as name, low, high, mean, sd and dist"
    )


def _is_title(cells: list[str]) -> bool:
    cells = cells[_margin(cells) :]
    if len(cells) == 1:  # Or a variable with other separators than the rest.
        return sum(map(is_number, re.split(r"[\s;,]+", cells[0])[1:3])) < 2
    return not _is_variable(cells) and not any(map(_MEANT_AS_NUMBER.fullmatch, cells[1:3]))


def _gives_units(cells: list[str]) -> bool:
    is_unnamed = not cells[0].strip("-[]()") or role_of(cells[0]) == "note"
    return is_unnamed and not any(map(is_number, cells))


def _is_numbered(cells: list[str]) -> bool:
    return len(cells) > 3 and cells[0].isdigit() and not is_number(cells[1])


def _margin(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)
