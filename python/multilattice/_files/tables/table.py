"""A table as it was read: its columns of numbers, their titles and their places in the file."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..._base.cached import cached_property
from .header import names_in

# Spreadsheets vary the digits within a column, but keep at least six.
_LEAST_DIGITS, _MOST_DIGITS = 6, 15


class Column(NamedTuple):
    """`number` counts the file's columns from 1. `title` is None without a header."""

    number: int
    title: str | None = None

    def __str__(self) -> str:
        return f"{self.number} ({self.title[:40]!r})" if self.title else f"{self.number}"


@dataclass(frozen=True, eq=False)
class Table:
    """`numbers` has a column for each of `columns`, and NaN only if holes were allowed.

    `header_line` is None unless the header was recognised unaided and is no comment. `cut_line` is
    the last line if the file seems to end inside a number. `array_shape` is that of an .npy file.
    `written` gives the cells of a column in some lines.
    """

    numbers: NDArray[Any]
    columns: tuple[Column, ...]
    text_columns: tuple[Column, ...] = ()
    empty_columns: tuple[Column, ...] = ()
    line_blocks: tuple[Sequence[int] | NDArray[np.int64], ...] = ()
    header_line: int | None = None
    cut_line: int | None = None
    array_shape: tuple[int, ...] | None = None
    cells_in_line: Callable[[int], list[str]] = lambda _: []
    written: Callable[[int, list[int]], list[str]] | None = None
    decimal: str = "."
    _written: dict[Column, list[str]] = field(default_factory=dict, init=False)
    _tolerances: dict[int, NDArray[np.float64]] = field(default_factory=dict, init=False)

    @cached_property
    def titles(self) -> list[str | None]:
        return [column.title for column in self.columns]

    @cached_property
    def lines(self) -> NDArray[np.int64]:
        """The line of each row, or for an array the row's number from 1."""
        return np.concatenate(self.line_blocks or [np.arange(1, len(self.numbers) + 1)])

    def place(self, row: int) -> str:
        """Say where a row stands."""
        return f"{'line' if self.line_blocks and not self.array_shape else 'row'} {self.lines[row]}"

    def name_row(self, row: int) -> str:
        """Name a row of the data, counted from 1, and its line if that is another number."""
        return f"row {row + 1}" + f" (line {self.lines[row]})" * int(self.lines[row] != row + 1)

    def named(self, columns: Sequence[int] | None = None) -> str:
        """Name some columns of `numbers`, or all, as the user knows them."""
        return name_columns(self.columns if columns is None else [self.columns[n] for n in columns])

    def describe(self, roles: Mapping[int, str], more: Mapping[Column, str] = {}) -> str:
        """Say how each column was read. Those without a role were ignored."""
        said = {column: roles.get(n, "ignored") for n, column in enumerate(self.columns)}
        said |= dict.fromkeys(self.text_columns, "text, ignored")
        said |= {**dict.fromkeys(self.empty_columns, "empty, ignored"), **more}
        groups = itertools.groupby(sorted(said), said.get)
        return "; ".join(f"{name_columns(list(group))}: {role}" for role, group in groups)

    def cells(self, columns: Sequence[Column]) -> list[Sequence[str]]:
        """Return some columns as they are written."""
        rows = map(self.cells_in_line, self.lines.tolist() if columns else ())
        return [*zip(*(["".join(r[n - 1 : n]) for n, _ in columns] for r in rows), strict=True)]

    def as_written(self, column: Column) -> list[str]:
        """Return a column to the letter, where `cells` has respelled whatever is like a number."""
        if self.written is None:
            return [repr(x) for x in self.real(self.columns.index(column)).tolist()]
        if column not in self._written:
            self._written[column] = self.written(column.number - 1, self.lines.tolist())
        return self._written[column]

    def only(self, rows: ArrayLike) -> Table:
        """Return the table of some rows, which keep their places in the file."""
        kept = np.asarray(rows, np.intp)
        if len(kept) == len(self.numbers):
            return self
        return replace(self, numbers=self.numbers[kept], line_blocks=(self.lines[kept],))

    def real(self, column: int) -> NDArray[np.float64]:
        return np.asarray(self.numbers[:, column].real)

    def values(self, columns: Sequence[int]) -> NDArray[Any]:
        """Return some columns, as real numbers unless they need more."""
        if list(columns) == list(range(len(self.columns))):
            return self.numbers
        values = np.take(self.numbers, columns, axis=1)
        return values if np.nan_to_num(values.imag).any() else np.ascontiguousarray(values.real)

    def find(self, names: Sequence[str]) -> dict[int, int]:
        """Map the place of each name that is a title to its column of `numbers`."""
        found = names_in(self.titles, names)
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
                raise ValueError(f"no column of numbers is {choice!r}; it has {self.named()}")
        return [found[n] if n in found else by_number[name] for n, name in enumerate(choices)]

    def rounding(self, column: int) -> NDArray[np.float64]:
        """Return how far printing may have moved each number: half a unit of its last digit."""
        values = self.numbers[:, column]
        return rounding_of(values.real) + (rounding_of(values.imag) if values.imag.any() else 0)

    def tolerance(self, column: int) -> NDArray[np.float64]:
        """Return how far a coordinate may have moved, where digits are cut or bits are 32."""
        if column not in self._tolerances:
            values, rounding = self.real(column), self.rounding(column)
            is_single = (values.astype(np.float32) == values).all()
            relative = 1.2e-7 if is_single or (rounding >= 1e-10 * np.abs(values)).all() else 1e-14
            self._tolerances[column] = 2 * rounding + relative * np.abs(values)
        return self._tolerances[column]


def name_columns(columns: Sequence[Column], most: int = 12) -> str:
    shown = ", ".join(map(str, columns[:most]))
    rest = f" and {len(columns) - most:,} more" if len(columns) > most else ""
    return f"column{'s' * (len(columns) > 1)} {shown}{rest}"


def rounding_of(values: NDArray[np.float64]) -> NDArray[np.float64]:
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
    return np.asarray(np.maximum(unit, finest) / 2 + 1e-15 * size * is_used)
