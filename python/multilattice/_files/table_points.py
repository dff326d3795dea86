"""The points at which to evaluate, from a table that may hold other columns too."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .table import Table
from .table_columns import (
    are_whole,
    check_title_order,
    describe,
    is_coordinate_title,
    is_counter,
    values_in,
)
from .table_header import is_counter_title


def table_points(
    table: Table, dim: int, names: Sequence[str] = (), fixed: dict[int, float] | None = None
) -> tuple[NDArray[np.float64], str]:
    """Return (n, dim) points, and how each column was read.

    Columns are found by `names` if the header has any of them, and otherwise by position. The
    `fixed` variables, given by axis and value, need no column of their name.
    """
    rows, width = table.numbers.shape
    is_bare = not table.text_columns and all(column.title is None for column in table.columns)
    is_vector = table.array_shape is not None and len(table.array_shape) == 1
    if is_bare and ((is_vector and rows == dim) or (dim == rows == 1 < width)):
        return _real(table.numbers.reshape(-1, dim)), "a list of coordinates"
    if table.array_shape is not None and len(table.array_shape) > 2:
        raise ValueError(
            f"the array has shape {table.array_shape}, but a point needs {dim} columns"
        )

    columns = _by_name(table, names, fixed or {}) or dict(
        enumerate(_by_position(table, dim, names))
    )
    points = np.empty((rows, dim))
    points[:, list(fixed or {})] = list((fixed or {}).values())
    points[:, list(columns)] = _real(values_in(table, list(columns.values())))
    roles = {n: f"variable {names[axis] if names else axis + 1}" for axis, n in columns.items()}
    if list(columns.values()) == sorted(columns.values()) and len(columns) == dim:
        roles = dict.fromkeys(columns.values(), "the coordinates, in order")
    return points, describe(table, roles)


def _real(points: NDArray[np.float64]) -> NDArray[np.float64]:
    if np.iscomplexobj(points):
        raise ValueError("it holds complex numbers, but points must be real")
    return points


def _by_name(table: Table, names: Sequence[str], fixed: dict[int, float]) -> dict[int, int]:
    found = dict(sorted(table.find(names).items()))
    missing = [name for axis, name in enumerate(names) if axis not in found and axis not in fixed]
    if found and missing:
        # Titles such as x1, x2 beside default names such as x0, x1 only count the columns.
        if all(map(is_coordinate_title, names)) and all(re.search(r"\d", name) for name in names):
            return {}
        everything = table.named(range(len(table.columns)))
        raise ValueError(
            f"no column of numbers has the title {', '.join(map(repr, missing[:12]))}; "
            f"there are {everything}"
        )
    return found


def _by_position(table: Table, dim: int, names: Sequence[str]) -> list[int]:
    columns = list(range(len(table.columns)))
    titles = [column.title for column in table.columns]
    # A column that is titled as a counter is never a coordinate, even if one is then lacking.
    labels = [n for n in columns if is_counter_title(titles[n]) and are_whole(table.numbers[:, n])]
    if len(columns) == dim:
        labels = [n for n in labels if is_counter(table, n) and len(table.numbers) > 1]
    columns = [column for column in columns if column not in labels]
    if len(columns) > dim:
        lacks_title = titles[0] is None and any(titles)
        counters = [n for n in columns if is_counter(table, n) or (n == 0 and lacks_title)]
        titled = [column for column in columns if is_coordinate_title(titles[column])]
        if len(titled) == dim:
            columns = titled
        elif len(columns) - len(counters) == dim:
            columns = [column for column in columns if column not in counters]
    if len(columns) != dim:
        advice = f"; give them the titles {', '.join(names[:12])}" if names else ""
        there = table.named(columns) if columns else "only the numbers of its rows"
        raise ValueError(f"a point needs {dim} column{'s' * (dim > 1)}, but it has {there}{advice}")
    check_title_order(table)
    return columns
