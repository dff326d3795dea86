"""Columns that hold the labels of categories, and the numbers that stand for them."""

from __future__ import annotations

import dataclasses
import re
from collections import Counter
from collections.abc import Sequence
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from ..._axes.kinds import Axis
from ..._axes.variables import Variables
from ..._base.warn import warn
from .cells import respell, to_number
from .header import names_in
from .table import Column, Table, name_columns

NO_LABEL = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "nan", "NaN"})
_NO_PLAIN_NUMBER = re.compile(r"0\d|[+-]?[1-9]\d{0,2},\d{3}$")


def has_words(axis: Axis) -> bool:
    """Labels that are all numbers stand in a table as any other numbers do."""
    return any(isinstance(label, str | bool) for label in axis.labels or ())


def worded_names(variables: Variables) -> list[str]:
    return [name for name, axis in zip(variables, variables.axes, strict=True) if has_words(axis)]


def number_in(cell: str) -> float:
    """Return a cell's value with either decimal mark, or NaN."""
    value = to_number(respell(cell), "," if "," in cell else ".")
    return value if isinstance(value, float) and np.isfinite(value) else np.nan


def label_codes(axis: Axis, table: Table, column: Column) -> NDArray[np.float64]:
    """Return what the function gets for each cell, with NaN for a gap."""
    cells, labels = table.as_written(column), axis.labels or ()
    counts = Counter(_loosely(str(label)) for label in labels)
    alike = {key: label for label in labels if counts[key := _loosely(str(label))] == 1}
    codes = {}
    for cell in dict.fromkeys(cells):
        label = cell if cell in labels else alike.get(_loosely(cell))
        if label is None and cell in NO_LABEL:
            codes[cell] = np.nan
            continue
        try:
            codes[cell] = float(axis.codes([cell if label is None else label])[0])
        except ValueError as error:
            place = table.place(cells.index(cell))
            raise ValueError(f"{place}: in {name_columns([column])}, {error}") from None
    return np.array([codes[cell] for cell in cells])


def with_codes(table: Table, variables: Variables) -> Table:
    """Turn the columns of labels into columns of numbers, found by title or else by content."""
    if not worded_names(variables) or not table.text_columns:
        return table
    free = list(table.text_columns)
    titled = names_in([column.title for column in free], variables.names)
    is_headed = bool(titled or table.find(variables.names))
    found: dict[Column, NDArray[np.float64]] = {}
    for place, axis in enumerate(variables.axes):
        if not has_words(axis):
            continue
        if is_headed:
            columns = [free[n] for n in titled.get(place, ())]
        else:
            labels = set(map(str, axis.labels or ()))
            columns = [c for c in free if c not in found and table.as_written(c)[0] in labels][:1]
        found |= {column: label_codes(axis, table, column) for column in columns}
    columns = [*table.columns, *found]
    order = sorted(range(len(columns)), key=lambda n: columns[n].number)
    return dataclasses.replace(
        table,
        numbers=np.column_stack([table.numbers, *found.values()])[:, order],
        columns=tuple(columns[n] for n in order),
        text_columns=tuple(column for column in free if column not in found),
    )


def as_labels(cells: Sequence[str]) -> list[Any]:
    """Return numbers if all cells are such. 007 is a name, and 1,000 could be two numbers."""
    numbers = [number_in(cell) for cell in cells]
    if np.isnan(numbers).any() or any(map(_NO_PLAIN_NUMBER.match, cells)):
        return list(cells)
    return [int(number) if number.is_integer() else number for number in numbers]


def warn_of_twins(name: str, labels: Sequence[Any]) -> None:
    spellings: dict[str, Any] = {}
    for label in labels:
        if (first := spellings.setdefault(_loosely(str(label)), label)) != label:
            warn(f"{first!r} and {label!r} are taken for two labels of {name!r}")


def _loosely(text: str) -> str:
    """A spreadsheet changes spaces and the case of TRUE, and reading changes the minus sign."""
    return " ".join(normalize("NFC", text).replace("\N{MINUS SIGN}", "-").split()).casefold()
