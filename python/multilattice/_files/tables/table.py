"""A table as it was read: its columns of numbers, their titles and their places in the file."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._base.cached import cached_property
from .header import names_in

MAX_TITLE_SHOWN = 40
# Spreadsheets vary the digits within a column, but keep at least six.
_LEAST_DIGITS, _MOST_DIGITS = 6, 15


class Column(NamedTuple):
    """`number` counts the file's columns from 1. `title` is None without a header."""

    number: int
    title: str | None = None

    def __str__(self) -> str:
        return (
            f"{self.number} ({self.title[:MAX_TITLE_SHOWN]!r})" if self.title else f"{self.number}"
        )


@dataclass(frozen=True, eq=False)
class Table:
    """`numbers` has a column for each of `columns`, and NaN only if holes were allowed.

    `header_line` is None unless the header was recognised unaided and is no comment. `cut_line` is
    the last line if the file seems to end inside a number. `array_shape` is that of an .npy file.
    """

    numbers: NDArray[Any]
    columns: tuple[Column, ...]
    text_columns: tuple[Column, ...] = ()
    empty_columns: tuple[Column, ...] = ()
    line_blocks: tuple[Sequence[int], ...] = ()
    header_line: int | None = None
    cut_line: int | None = None
    array_shape: tuple[int, ...] | None = None

    @cached_property
    def lines(self) -> NDArray[np.int64]:
        """The line of each row, or for an array the row's number from 1."""
        blocks = self.line_blocks or (range(1, len(self.numbers) + 1),)
        return np.concatenate([np.fromiter(block, np.int64, len(block)) for block in blocks])

    def place(self, row: int) -> str:
        """Say where a row stands."""
        return f"{'line' if self.line_blocks else 'row'} {self.lines[row]}"

    def name_row(self, row: int) -> str:
        """Name a row of the data, counted from 1, and its line if that is another number."""
        return f"row {row + 1}" + (
            f" (line {self.lines[row]})" if self.lines[row] != row + 1 else ""
        )

    def named(self, columns: Sequence[int]) -> str:
        """Name some columns of `numbers` as the user knows them."""
        return name_columns([self.columns[column] for column in columns])

    def find(self, names: Sequence[str]) -> dict[int, int]:
        """Map the place of each name that is a title to its column of `numbers`."""
        found = names_in([column.title for column in self.columns], names)
        for place, columns in found.items():
            first, *others = self.numbers[:, columns].T
            if not all(np.array_equal(first, other, equal_nan=True) for other in others):
                raise ValueError(f"{self.named(columns)} differ, but all are {names[place]!r}")
        return {place: columns[0] for place, columns in found.items()}

    def select(self, choices: Sequence[str]) -> list[int]:
        """Return the columns that the user names, by title or by number."""
        found = self.find(choices)
        by_number = {str(column.number): n for n, column in enumerate(self.columns)}
        for place, choice in enumerate(choices):
            if place not in found and choice not in by_number:
                everything = self.named(range(len(self.columns)))
                raise ValueError(f"no column of numbers is {choice!r}; the table has {everything}")
        return [found[n] if n in found else by_number[name] for n, name in enumerate(choices)]

    def rounding(self, column: int) -> NDArray[np.float64]:
        """Return how far printing may have moved each number: half a unit of its last digit."""
        values = self.numbers[:, column]
        if np.iscomplexobj(values):
            return _rounding(values.real) + (_rounding(values.imag) if values.imag.any() else 0)
        return _rounding(values)


def name_columns(columns: Sequence[Column], most: int = 12) -> str:
    shown = ", ".join(map(str, columns[:most]))
    rest = f" and {len(columns) - most:,} more" if len(columns) > most else ""
    return f"column{'s' * (len(columns) > 1)} {shown}{rest}"


def _rounding(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """A column has a fixed number of digits or of decimals, which its longest numbers show."""
    size = np.abs(np.nan_to_num(values))
    is_used = size > 1e-290
    size = np.where(is_used, size, 1.0)
    leading = 10 ** np.floor(np.log10(size))
    mantissa = size / leading
    digits = np.full(len(size), _MOST_DIGITS + 1)
    for count in range(_MOST_DIGITS - 1, 0, -1):
        scaled = mantissa * 10.0 ** (count - 1)
        is_whole = np.abs(scaled - np.rint(scaled)) <= 1e-15 * scaled
        if not is_whole.any():
            break
        digits[is_whole] = count
    finest = (leading * 10.0 ** (1 - digits))[is_used].min(initial=1.0)
    least = min(digits[is_used].max(initial=1), _LEAST_DIGITS)
    unit = np.where(is_used, leading * 10.0 ** (1 - np.maximum(digits, least)), 0)
    rounding: NDArray[np.float64] = np.maximum(unit, finest) / 2 + 1e-15 * size * is_used
    return rounding
