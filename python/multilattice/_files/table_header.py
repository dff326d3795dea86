"""What the line above a table's data says about it. Columns are taken by position, not by name."""

from __future__ import annotations

import re
import reprlib
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .table_dialect import Dialect, Layout, filled_columns, to_number
from .text import LineError

_ROW_NUMBER_TITLES = frozenset(("", "id", "index", "no", "nr", "row", "unnamed: 0"))


def check_header(layout: Layout, dialect: Dialect) -> None:
    """Refuse a table whose header, or first row, may not be what it seems."""
    titles, cells = dialect.split(layout.header), dialect.split(layout.first_row)
    named, filled = filled_columns(titles), filled_columns(cells)
    header = reprlib.repr(layout.header.strip())

    numbers = sum(to_number(title, dialect.decimal) is not None for title in titles)
    if numbers and (len(named) == len(filled) or 2 * numbers >= len(named)):
        raise _doubt(layout.header_line, f"{header} may be a title or a row with a faulty cell")
    if len(titles) == len(cells) and set(filled) < set(named):
        column = min(set(named) - set(filled))
        raise _doubt(layout.first_line, f"column {column + 1} has a title but no number")
    if len(named) == len(filled) and _are_shuffled([titles[column] for column in named]):
        raise _doubt(layout.header_line, f"the columns {header} are not in their names' order")

    # pandas calls its columns 0, 1, 2, ...
    is_counting = [cells[column] for column in filled] == [str(n) for n in range(len(filled))]
    is_separated = dialect.delimiter is not None or "\t" in layout.first_row
    has_two_cells = len(cells) > 1 or layout.first_row.startswith("\t")
    if is_counting and is_separated and has_two_cells and len(named) != len(filled):
        row = reprlib.repr(layout.first_row.strip())
        raise _doubt(layout.first_line, f"{row} may be data or the names of the columns")


def has_row_numbers(layout: Layout, dialect: Dialect, table: NDArray[Any]) -> bool:
    """Tell whether the first column only numbers the rows, as pandas and R write them."""
    header, width = layout.header, table.shape[1]
    if width < 2 or not header or not dialect.split(layout.first_row)[0]:
        return False
    titles = header.split("\t") if header.startswith("\t") else dialect.split(header)
    titles = titles[: max(filled_columns(titles), default=0) + 1]
    column = table[:, 0]
    counts = column[0] in (0, 1) and bool((np.diff(column) == 1).all())
    is_titled_so = len(titles) == width and titles[0].strip().lower() in _ROW_NUMBER_TITLES
    lacks_a_title = len(titles) == width - 1 and counts
    if (is_titled_so and counts) or (lacks_a_title and layout.first_row.startswith('"')):
        return True
    if is_titled_so or (lacks_a_title and len(table) > 2):
        raise _doubt(layout.header_line, "the first column may hold data or the rows' numbers")
    return False


def _are_shuffled(titles: list[str]) -> bool:
    """Recognise names such as k2, k1 or x1, x10, x2."""
    matches = [m for title in titles if (m := re.fullmatch(r"(\D+)(\d{1,9})\D?", title))]
    numbers = [int(match[2]) for match in matches]
    return len({match[1] for match in matches}) == 1 and numbers != sorted(numbers)


def _doubt(line: int, cause: str) -> LineError:
    return LineError(
        line, f"{cause}; mend the file, or say how many lines stand above the data with skip_rows"
    )
