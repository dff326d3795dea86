"""Cut a variables file into cells, and find its header and its decimal mark."""

from __future__ import annotations

import itertools
import math
import re
import reprlib
import warnings
from typing import NamedTuple

from .tables.cells import respell, to_number, unescape
from .tables.dialect import Dialect
from .text import LineError
from .variable_kinds import kind_named

MAX_LINES = 100_000
# The titles of the columns, without case, punctuation or a unit in brackets.
_TITLES = {
    "name": "(variable|parameter|param|factor|input|var)?(name)?s?",
    "low": "(low|lower|min|minimum)(bound|limit|value)?|lb|lo|from|(p|param|parameter)1|a",
    "high": "(high|up|upper|max|maximum)(bound|limit|value)?|ub|hi|to|(p|param|parameter)2|b",
    "third": "peak|(p|param|parameter)3",
    "fourth": "(p|param|parameter)4",
    "mean": "mean|mu",
    "sd": "sd|std|stdev|stddev|sigma|standarddeviation",
    "group": "groups?(name)?",
    "dist": "dists?|distributions?(type|name)?",
}
NUMBER_COLUMNS = ("low", "high", "third", "fourth", "mean", "sd")
_DELIMITERS = ("\t", ";", ",", "|", ":", None)
_RECORD = re.compile(r'(?:#.*+|(?:(?<![^\n,;\t])"(?:[^"]|"")*+"(?![^\n,;\t])|.)*+)\n?')
_COMMENT = re.compile(r"#(?!N/A$)|%(\s|$)")
_MAYBE_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_MEANT_AS_NUMBER = re.compile(r"[+-]?(.*\d.*|.?|pi|π|nan|na|n/a|none|tbd|inf)", re.IGNORECASE)


class VariableRow(NamedTuple):
    line: int
    cells: list[str]


class VariablesTable:
    """`columns` tells where each known column is, or is None if they count by position."""

    def __init__(self, text: str, decimal: str | None) -> None:
        if text.count("\n") > MAX_LINES:
            raise ValueError(f"a variables file may have {MAX_LINES:,} lines at most")
        lines = _records(text)
        splits = ((delimiter, _split(lines, delimiter)) for delimiter in _DELIMITERS)
        delimiter, rows = max(splits, key=lambda split: sum(map(_is_variable, split[1])))
        self.titles: list[str] = []
        self.columns: dict[str, int] | None = None
        self.rows = self._below_header(rows)
        if not self.rows:
            raise ValueError("the file holds no variables; each needs a line such as 'x 0 1'")
        self._decimal = decimal or self._find_decimal(delimiter)

    def number(self, cell: str) -> float:
        value = _real(cell, self._decimal)
        if value is not None:
            return value
        cause = "is not a number"
        if _is_number(cell):
            cause = f"does not have the decimal mark {self._decimal!r}"
        elif re.fullmatch(r"[+-]?\d{1,3}([.,_' ]\d{3})+([.,]\d+)?", cell):
            cause += "; write it without a thousands separator"
        raise ValueError(f"{reprlib.repr(cell)} {cause}")

    def is_number(self, cell: str) -> bool:
        return _real(cell, self._decimal) is not None

    def _below_header(self, rows: list[VariableRow]) -> list[VariableRow]:
        first = next((n for n, row in enumerate(rows) if _is_variable(row)), len(rows))
        start = 0
        for place, row in enumerate(rows[:first]):
            if len(set(map(_role, row.cells)) - {None}) >= 2:
                self.titles, start = row.cells, place + 1
        rows = [row for row in rows[start:] if row.cells != self.titles]
        # A faulty first variable must not pass for a title, and so be lost.
        while rows and _is_title(rows[0]):
            line, cells = rows.pop(0)
            if sum(map(bool, cells)) > 1 and rows:
                text = reprlib.repr(" ".join(cells))
                warnings.warn(
                    f"line {line} of the variables, {text}, is taken for a title", stacklevel=4
                )
        if self.titles and rows and _gives_units(rows[0]):
            del rows[0]
        self.columns = _find_columns(self.titles, rows)
        if self.columns is None:
            margin = min((_margin(row.cells) for row in rows), default=0)
            return [VariableRow(line, cells[margin:]) for line, cells in rows]
        return rows

    def _find_decimal(self, delimiter: str | None) -> str:
        numbers = [
            (line, cell)
            for line, cells in self.rows
            for cell in self._number_cells(cells)
            if _is_number(cell) and re.search("[.,]", cell)
        ]
        for _, cell in numbers:
            if not _MAYBE_THOUSANDS.fullmatch(cell):
                return "," if "," in cell else "."
        # Only spreadsheets group thousands, and those that use points for it write semicolons.
        for line, cell in numbers:
            if "," in cell or delimiter == ";":
                raise LineError(
                    line,
                    f"the mark in {cell!r} may separate decimals or thousands; name the decimal "
                    f'mark with decimal="{cell[-4]}", or write the number without it',
                )
        return "."

    def _number_cells(self, cells: list[str]) -> list[str]:
        if self.columns is None:
            return cells[1:]
        places = {self.columns.get(role) for role in NUMBER_COLUMNS}
        return [cell for place, cell in enumerate(cells) if place in places]


def _records(text: str) -> list[tuple[int, str]]:
    """Return the numbered lines. A break within a quoted cell, such as a note, ends none."""
    records, number = [], 1
    for match in _RECORD.finditer(text):
        if match[0].strip():
            records.append((number, match[0].strip("\n").replace("\n", " ")))
        number += match[0].count("\n")
    return records


def _split(lines: list[tuple[int, str]], delimiter: str | None) -> list[VariableRow]:
    """Return the rows that hold anything, without comments and without empty cells at the end."""
    rows = []
    for number, line in lines:
        cells = Dialect(delimiter, ".").split(line)
        # A table may title a column "#" or give "%" as a unit; a comment has text after its sign.
        if delimiter is None or line.lstrip('" \t').startswith(("#", "% ")):
            cells = list(itertools.takewhile(lambda cell: not _COMMENT.match(cell), cells))
        elif '"' not in line:
            cells = Dialect(delimiter, ".").split(re.split(r"(?:\s|[,;])#\s", line)[0])
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            rows.append(VariableRow(number, [*map(unescape, cells)]))
    return rows


def _real(cell: str, decimal: str) -> float | None:
    value = to_number(respell(cell), decimal)
    return value if isinstance(value, float) and not math.isnan(value) else None


def _is_number(cell: str) -> bool:
    has_digit_last = not cell.endswith(",")
    return has_digit_last and any(_real(cell, mark) is not None for mark in ".,")


def _is_variable(row: VariableRow) -> bool:
    numbers = sum(map(_is_number, row.cells))
    return numbers >= 2 or (numbers == 1 and "fixed" in map(kind_named, row.cells))


def _is_title(row: VariableRow) -> bool:
    cells = row.cells[_margin(row.cells) :]
    if len(cells) == 1:  # Or a variable with other separators than the rest.
        return sum(map(_is_number, re.split(r"[\s;,]+", cells[0])[1:3])) < 2
    return not _is_variable(row) and not any(map(_MEANT_AS_NUMBER.fullmatch, cells[1:3]))


def _gives_units(row: VariableRow) -> bool:
    return not row.cells[0] and not any(map(_is_number, row.cells))


def _margin(cells: list[str]) -> int:
    return next(place for place, cell in enumerate(cells) if cell)


def _role(title: str) -> str | None:
    word = re.sub(r"[(\[].*|[\W_]", "", title.lower())
    return next((role for role, form in _TITLES.items() if word and re.fullmatch(form, word)), None)


def _find_columns(titles: list[str], rows: list[VariableRow]) -> dict[str, int] | None:
    columns: dict[str, int] = {}
    for place, role in enumerate(map(_role, titles)):
        if role is not None and columns.setdefault(role, place) != place:
            first, second = titles[columns[role]], titles[place]
            raise ValueError(f"the columns {first!r} and {second!r} mean the same; remove one")
    if not (columns.keys() >= {"low", "high"} or columns.keys() >= {"mean", "sd"}):
        return None
    # Under a title that is not known, such as one in another language, the content tells.
    for place in range(max((len(row.cells) for row in rows), default=0)):
        cells = [row.cells[place] for row in rows if row.cells[place:] and row.cells[place]]
        if place in columns.values() or not cells:
            continue
        if "name" not in columns and not all(map(_is_number, cells)):
            columns["name"] = place
        elif any(map(kind_named, cells)):
            columns.setdefault("dist", place)
    if rows and "name" not in columns:
        raise ValueError("no column holds the variables' names; give it the title 'name'")
    return columns
