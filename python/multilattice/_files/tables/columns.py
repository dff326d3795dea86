"""What a table's columns are for: counting the rows, repeating coordinates, or holding values."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .header import doubt, is_counter_title
from .table import Table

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


def counts_rows(values: NDArray[Any]) -> bool:
    return are_whole(values) and bool((np.diff(values) == 1).all())


def is_counter(table: Table, column: int) -> bool:
    """Recognise the numbers of rows or runs in any order, by their title or by their even steps."""
    values = table.numbers[:, column]
    if not are_whole(values):
        return False
    distinct = np.unique(values.real)
    if is_counter_title(table.titles[column]):
        return 2 * len(distinct) > len(values)
    if len(distinct) < max(MIN_ROWS, 0.9 * len(values)):
        # A counter may start anew with each file that was joined to the table.
        return len(values) >= 2 * MIN_ROWS and bool((np.diff(values) == 1).mean() > 0.9)
    steps = np.diff(distinct)
    return bool((steps == steps.min()).mean() >= 0.8)


def check_title_order(table: Table) -> None:
    """Where columns count by position, refuse titles such as k2, k1 or x1, x10, x2."""
    found = [m for t in table.titles if (m := re.fullmatch(r"(\D++)(\d{1,9})\D?", t or ""))]
    numbers = [int(match[2]) for match in found]
    if table.header_line and len({m[1] for m in found}) == 1 and numbers != sorted(numbers):
        raise doubt(table.header_line, f"{table.named()} are not in their names' order")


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
        return table.values(range(1, len(table.columns)))
    if is_titled_so or (first.title is None and counts and len(labels) > 2):
        cause = "the first column may hold data or the rows' numbers"
        raise doubt(table.header_line, cause, "remove that column or, to keep it,")
    return numbers
