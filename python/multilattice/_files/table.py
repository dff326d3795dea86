"""Parse a text table of numbers. NumPy reads clean blocks; Python the rest, naming any fault."""

from __future__ import annotations

import cmath
import re
import reprlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import MAX_COORDINATE
from .table_dialect import (
    EMPTY_CELL,
    Dialect,
    Layout,
    filled_columns,
    find_dialect,
    find_layout,
    to_number,
)
from .table_header import check_header, has_row_numbers
from .text import LineError

BLOCK_CHARACTERS = 2**20


def parse_table(
    text: str, *, integers: bool, decimal: str | None, skip_rows: int | None
) -> NDArray[Any]:
    """Return the (rows, columns) array of finite numbers: float64, or complex128 if need be."""
    layout = find_layout(text, skip_rows)
    dialect = find_dialect(layout, decimal, integers=integers)
    parser = _Parser(layout, dialect, integers=integers)
    if skip_rows is None:
        check_header(layout, dialect)
    table = np.concatenate([parser.parse(*block) for block in _blocks(layout)])
    return table[:, 1:] if has_row_numbers(layout, dialect, table) else table


def _blocks(layout: Layout) -> Iterator[tuple[int, str]]:
    """Yield whole lines, about a megabyte at a time, with the number of the first."""
    body, line, start = layout.body, layout.first_line, 0
    while start < len(body):
        stop = body.find("\n", start + BLOCK_CHARACTERS) + 1 or len(body)
        yield line, body[start:stop]
        line += body.count("\n", start, stop)
        start = stop


class _Parser:
    """Reads rows that must have their numbers in the same columns as the first row."""

    def __init__(self, layout: Layout, dialect: Dialect, *, integers: bool) -> None:
        self._dialect, self._integers, self._first_line = dialect, integers, layout.first_line
        self._columns = filled_columns(dialect.split(layout.first_row))
        if not self._columns:
            raise LineError(layout.first_line, "the row holds no number")

    def parse(self, first_line: int, block: str) -> NDArray[Any]:
        clean = self._parse_clean(block)
        if clean is not None:
            return clean
        lines = enumerate(block.split("\n"), first_line)
        rows = [row for number, line in lines if (row := self._parse_row(number, line))]
        return np.array(rows).reshape(len(rows), len(self._columns))

    def _parse_clean(self, block: str) -> NDArray[Any] | None:
        """Return None unless NumPy reads the block and nothing in it calls for an error."""
        if self._columns[-1] >= len(self._columns) or not block.strip():
            return None
        if self._dialect.decimal == ",":
            if "." in block or self._dialect.delimiter == ",":
                return None
            block = block.replace(",", ".")
        is_complex = "j" in block
        if is_complex and (self._integers or len(self._columns) > 1):
            return None
        try:
            table = np.loadtxt(
                block.split("\n"),
                dtype=np.complex128 if is_complex else np.float64,
                delimiter=self._dialect.delimiter,
                comments=None,
                ndmin=2,
            )
        except ValueError:
            return None
        if table.shape[1] != len(self._columns) or not np.isfinite(table).all():
            return None
        if self._integers and (table != np.rint(table).clip(-MAX_COORDINATE, MAX_COORDINATE)).any():
            return None
        return table

    def _parse_row(self, number: int, line: str) -> list[complex]:
        cells = self._dialect.split(line)
        columns = filled_columns(cells)
        if (not columns and line != EMPTY_CELL) or not line.strip(",; \t"):
            return []
        row = [self._parse_cell(number, cells[column]) for column in columns]
        if columns != self._columns:
            column = min(set(columns) ^ set(self._columns))
            here, there = ("a number", "none") if column in columns else ("no number", "one")
            raise LineError(
                number,
                f"column {column + 1} has {here}, but in line {self._first_line} it has {there}",
            )
        if self._dialect.delimiter is None and re.search(r"[\d.] +[+-][\d.,]+(e.\d+)?j", line):
            raise LineError(
                number, "a space before an imaginary part may or may not start a new column"
            )
        return row

    def _parse_cell(self, number: int, cell: str) -> complex:
        value = to_number(cell, self._dialect.decimal)
        if value is None:
            cause = "is not a number"
            if "_" in cell or ("." in cell and "," in cell):
                cause += "; write it without a thousands separator"
            elif any(to_number(cell, mark) is not None for mark in ".,"):
                cause = f"does not have the decimal mark {self._dialect.decimal!r}"
        elif not cmath.isfinite(value):
            cause = "is not a finite number"
        elif self._integers and not (isinstance(value, float) and value.is_integer()):
            cause = "is not an integer"
        elif self._integers and abs(value) > MAX_COORDINATE:
            cause = f"is beyond the largest coordinate, {MAX_COORDINATE}"
        else:
            return value
        raise LineError(number, f"{reprlib.repr(cell)} {cause}")
