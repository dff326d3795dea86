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
from .tables.layout import with_cells_on_one_line
from .text import LineError
from .variable_kinds import form_of, kind_named
from .variable_steps import has_labels_title, is_stepped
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
_COMMENT = re.compile(r"#(?!N/A$)|%(\s|$)")
_COMMENT_LINE = re.compile(r'[" \t]*+(#(?!N/A)|%(?!\S.*\d))')
_CONVERTED = re.compile(r"\b(var|varian[cz]e?|co?v|variation)\b|(bull|bel|unif\w*):", re.IGNORECASE)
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
        records = [*enumerate(with_cells_on_one_line(text).split("\n"), 1)]
        lines = [(n, line) for n, line in records if line and not _COMMENT_LINE.match(line)]
        comments = [(n, line) for n, line in records if _COMMENT_LINE.match(line)]
        # The first of equals wins, and commas that all stand between digits may be decimal marks.
        are_marks = not re.search(r"(?<!\d),|,(?!\d)", text)
        delimiters = sorted(_DELIMITERS, key=lambda delimiter: are_marks and delimiter == ",")
        splits = ((delimiter, _split(lines, delimiter)) for delimiter in delimiters)
        self.delimiter, rows = max(splits, key=lambda split: _merit(split[1]))
        # SALib knows no comments after %, and reads "% clay,5,35" as a variable.
        marked = [(n, s.replace("% ", "%", 1)) for n, s in comments if s.lstrip('" \t')[0] == "%"]
        for line, cells, _ in _split(marked, self.delimiter):
            if _is_variable(cells[:3]):
                warn(
                    f"line {line}, {records[line - 1][1][:80]!r}, is skipped as a comment; begin "
                    "it with # if it is one, or else remove the space after %"
                )
        rows = _upright(_without_default_titles(rows))
        self.rows = _under_headers(rows, comments, is_spaced=self.delimiter is None)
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
        if is_doubtful and ("," in cell or self.delimiter == ";"):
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


def _split(lines: list[tuple[int, str]], delimiter: str | None) -> list[Row]:
    """Return the rows that hold anything, without comments and without empty cells at the end."""
    rows = []
    for number, line in lines:
        cells = Dialect(delimiter, ".").split(line)
        if delimiter is None:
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


def _merit(rows: list[Row]) -> tuple[int, int]:
    titled = (row.cells for row in rows[:_MOST_LABELS] if has_labels_title(row.cells))
    header = next((header_of(0, cells) for cells in titled), None)
    stepped = [is_stepped(row.cells, header) for row in rows]
    variables = sum(
        _is_variable(row.cells) or is_so for row, is_so in zip(rows, stepped, strict=True)
    )
    return variables, sum(stepped if variables else (any(map(is_amount, r.cells)) for r in rows))


def _is_variable(cells: list[str]) -> bool:
    numbers = sum(map(is_amount, cells))
    return numbers >= 2 or (numbers == 1 and "fixed" in map(kind_named, cells))


def _without_default_titles(rows: list[Row]) -> list[Row]:
    """Drop the titles 0, 1, 2 of pandas, and its row numbers if it wrote these too."""
    top, below = rows[0].cells if rows[1:] else [""], rows[1:]
    corner = top[0] in ("", "name", "Unnamed: 0")
    numbers = [title.removeprefix("Column") for title in top[corner:]]
    if len(top) < 2 or numbers not in ([*map(str, range(n, n + len(numbers)))] for n in (0, 1)):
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
    comments = comments[::-1]
    for row in rows:
        header, below = sections[-1]
        while comments and comments[-1][0] < row.line:
            line, text = comments.pop()
            found = commented_header(line, text.lstrip('"#% \t'), most_numbers)
            if found and (not header or header.is_comment or _replaces(found, header)):
                sections.append((header := found, below := []))
            elif not header and _CONVERTED.search(text) and "mean" in text.lower():
                warn(f"line {line}, {text[:80]!r}, is no header; the numbers are read as in SALib")
        is_first = not below and (header is None or header.is_comment)
        has_numbers = any(map(is_amount, row.cells)) and not (is_first and _is_title(row.cells))
        if has_numbers or is_stepped(row.cells, header):
            below.append(row)
            continue
        found = header_of(row.line, row.cells)
        if is_spaced and not any(" " in cell for cell in row.cells):
            found = header_of(row.line, spaced_titles(" ".join(row.cells), most_numbers))
        known = set(found.roles) - {""}
        if "name" in known and has_labels_title(found.titles):
            known.add("labels")
        is_unnamed = not row.cells[0].strip("-[]()") or role_of(row.cells[0]) == "note"
        if len(known) >= 2 and ("name" in known or is_first or (not below and found.numbers[1:])):
            sections.append((found, []))
        elif header and not below and is_unnamed and not any(map(is_number, row.cells)):
            for place, unit in enumerate(row.cells[: len(header.titles)]):
                header.titles[place] += f" [{unit}]" * bool(unit)
        elif below or not _is_title(row.cells):
            below.append(row)  # A faulty variable must not pass for a title, and so be lost.
        elif sum(map(bool, row.cells)) > 1:
            _warn_of_titles(row.line, row.cells)
    return [row for header, below in sections if below for row in _section(header, below)]


def _replaces(comment: Header, plain: Header) -> bool:
    return gives_variable(comment.roles) and not {*comment.numbers} <= {*plain.numbers}


def _section(header: Header | None, rows: list[Row]) -> list[Row]:
    if header and not header.numbers and not all(is_stepped(r.cells, header) for r in rows):
        if not all(header.roles[1:3]):
            _warn_of_titles(header.line, header.titles)
        header = None
    if header is None or header.is_comment:
        margin = min(_margin(row.cells) for row in rows)
        # In "#,name,min,max", the sign is the title of the row numbers.
        if header and header.roles[0] == "name":
            rests = (row.cells[margin:] for row in rows)
            margin += all(len(c) > 3 and c[0].isdigit() and not is_number(c[1]) for c in rests)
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
    is_aligned = not header.is_comment or all(len(row.cells) == len(titles) for row in rows)
    missing = {"name", "dist"} - {*roles}
    for place, cells in columns.items():
        is_text = is_aligned and not any(map(_STARTS_AS_NUMBER.match, cells))
        if is_text and roles[place] in _ALSO_TEXT:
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


def _margin(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)
