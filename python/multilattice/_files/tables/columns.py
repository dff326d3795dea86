"""What a table's columns are for: counting the rows, repeating coordinates, or holding values."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .header import are_shuffled, doubt, is_counter_title
from .table import Table, name_columns

# In fewer rows, values may count or match a coordinate by chance.
MIN_ROWS = 4
OUTPUTS_ADVICE = "name the columns that hold values with --outputs"
_COORDINATE_TITLE = re.compile(r"[xyz]|(x|coord(inate)?)[ _\[(]?\d{1,4}[\])]?", re.IGNORECASE)


def is_coordinate_title(title: str | None) -> bool:
    return title is not None and bool(_COORDINATE_TITLE.fullmatch(title))


def are_whole(values: NDArray[Any]) -> bool:
    """The first few values mostly decide."""
    parts = (values[:16], values)
    return all(((part == np.rint(part.real)) & (np.abs(part) < 2**53)).all() for part in parts)


def are_labels(values: NDArray[Any]) -> bool:
    """Tell whether these are distinct integers."""
    return are_whole(values) and len(np.unique(values)) == len(values)


def counts_rows(values: NDArray[Any]) -> bool:
    return are_whole(values) and bool((np.diff(values) == 1).all())


def is_counter(table: Table, column: int) -> bool:
    """Recognise the numbers of rows or runs in any order, by their title or by their even steps."""
    values = table.numbers[:, column]
    if not are_whole(values):
        return False
    distinct = np.unique(values.real)
    if is_counter_title(table.columns[column].title):
        return 2 * len(distinct) > len(values)
    if len(distinct) < max(MIN_ROWS, 0.9 * len(values)):
        # A counter may start anew with each file that was joined to the table.
        return len(values) >= 2 * MIN_ROWS and bool((np.diff(values) == 1).mean() > 0.9)
    steps = np.diff(distinct)
    return bool((steps == steps.min()).mean() >= 0.8)


def tolerance_of(table: Table, column: int) -> NDArray[np.float64]:
    """Return how far a coordinate may have moved, in a program that cuts digits or has 32 bits."""
    values = table.numbers[:, column].real
    rounding = table.rounding(column)
    with np.errstate(over="ignore"):
        is_single = (values.astype(np.float32) == values).all()
    is_short = (rounding >= 1e-10 * np.abs(values)).all()
    relative = 1.2e-7 if is_single or is_short else 1e-14
    return np.asarray(2 * rounding + relative * np.abs(values))


def describe(table: Table, roles: Mapping[int, str]) -> str:
    """Say how each column was read. Those without a role were ignored."""
    said = [(column, roles.get(n, "ignored")) for n, column in enumerate(table.columns)]
    said += [(column, "text, ignored") for column in table.text_columns]
    said += [(column, "empty, ignored") for column in table.empty_columns]
    said.sort(key=lambda entry: entry[0].number)
    return "; ".join(
        f"{name_columns([column for column, _ in group])}: {role}"
        for role, group in itertools.groupby(said, key=lambda entry: entry[1])
    )


def output_titles(table: Table, columns: Sequence[int]) -> tuple[str, ...] | None:
    """Return the titles, if every column has its own."""
    titles = tuple(title for column in columns if (title := table.columns[column].title))
    return titles if len(set(titles)) == len(columns) else None


def values_in(table: Table, columns: Sequence[int]) -> NDArray[Any]:
    """Return some columns, as real numbers unless they need more."""
    if list(columns) == list(range(len(table.columns))):
        return table.numbers
    values = np.take(table.numbers, columns, axis=1)
    if np.iscomplexobj(values) and not np.nan_to_num(values.imag).any():
        return values.real.copy()
    return values


def check_title_order(table: Table) -> None:
    """Where columns count by position, refuse titles that tell of another order."""
    titles = [column.title for column in table.columns]
    if table.header_line is not None and are_shuffled(titles):
        columns = table.named(range(len(titles)))
        raise doubt(table.header_line, f"{columns} are not in their names' order")


def without_row_labels(table: Table) -> NDArray[Any]:
    """Return the numbers by position, less a first column that only labels the rows."""
    if table.array_shape is not None:
        return table.numbers.reshape(table.array_shape)
    check_title_order(table)
    numbers, (first, *others) = table.numbers, table.columns
    if table.header_line is None or not others or first.number > 1:
        return numbers
    labels = numbers[:, 0]
    counts = labels[0] in (0, 1) and counts_rows(labels)
    is_unnamed = first.title in ("", "Unnamed: 0")
    is_titled_so = is_unnamed or (first.title or "").lower() in ("id", "index", "no", "nr", "row")
    if (is_titled_so and counts) or (is_unnamed and len(labels) > 2 and are_whole(labels)):
        return values_in(table, range(1, len(table.columns)))
    if is_titled_so or (first.title is None and counts and len(labels) > 2):
        cause = "the first column may hold data or the rows' numbers"
        raise doubt(table.header_line, cause, "remove that column or, to keep it,")
    return numbers
