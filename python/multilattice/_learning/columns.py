"""Read the user's own runs from arrays, data frames, series and dicts of columns."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.entries import naming
from .._axes.variables import Variables, as_variables, default_names
from .._base.checks import MAX_DIM, as_columns
from .._base.gaps import numbers_with_gaps
from .._results.named_points import holds_codes
from .given import numbers_of, variables_of
from .told import split_frame, told_values


def titled_columns(table: Any, argument: str) -> dict[str, Any] | None:
    """Return the columns by title, or None if they have no titles."""
    if isinstance(table, Mapping):
        titles = list(table)
    elif hasattr(table, "columns") or getattr(getattr(table, "dtype", None), "names", None):
        titles = list(table.dtype.names if isinstance(table, np.ndarray) else table.columns)
        if not any(isinstance(title, str) for title in titles):
            return None
    else:
        name = getattr(table, "name", None)
        return {name: table} if isinstance(name, str) and name.strip() else None
    names = list(map(str, titles))
    if len(set(names)) < len(names):
        raise ValueError(
            f"{argument} has two columns with the title {max(names, key=names.count)!r}"
        )
    return {name: table[title] for name, title in zip(names, titles, strict=True)}


def untitled_columns(points: Any) -> list[Any]:
    """Return the columns of an (n, dim) array, or the one of an (n,) array."""
    if hasattr(points, "iloc"):  # Each keeps its type.
        return [points] if points.ndim == 1 else [column for _, column in points.items()]
    try:
        array = points if np.ma.isMaskedArray(points) else np.asarray(points)
    except ValueError:
        raise ValueError("points must have shape (n, dim), but its rows differ") from None
    if array.ndim == 0:
        raise TypeError(
            f"points must be an array, a data frame or a dict of columns, not {points!r:.60}"
        )
    if array.ndim > 2 or array[0:1].size > MAX_DIM:
        raise ValueError(
            f"points must have shape (n, dim) with dim at most {MAX_DIM:,}, not {array.shape}"
        )
    columns = [array] if array.ndim == 1 else list(array.T)
    if array.dtype.kind == "U":  # One word turns all of an array's numbers into text.
        for place, column in enumerate(columns):
            with suppress(ValueError):
                columns[place] = column.astype(np.float64)
    return columns


def count_rows(columns: Mapping[str, Any], argument: str) -> int:
    """Return the length that the columns share."""
    lengths: dict[int, str] = {}
    for name, column in columns.items():
        if len(shape := np.shape(column)) != 1:
            raise ValueError(f"{argument}: column {name!r} must have shape (n,), not {shape}")
        lengths.setdefault(shape[0], name)
    if not lengths:
        raise ValueError(f"{argument} has no column")
    if len(lengths) > 1:
        found = ", ".join(f"{name!r} has {length:,}" for length, name in lengths.items())
        raise ValueError(f"{argument} must have columns of one length, but {found}")
    return next(iter(lengths))


def require_same_index(points: Any, values: Any) -> None:
    """Refuse pandas objects whose rows are labelled differently.

    Either pairing may be meant: values were sorted, or were computed from shuffled points.
    """
    indexes = [
        (argument if part is table else f"{argument}[{title!r}]", part.index)
        for argument, table in (("points", points), ("values", values))
        for title, part in (table.items() if isinstance(table, Mapping) else [("", table)])
        if hasattr(part, "iloc")
    ]
    for name, index in indexes[1:]:
        first, usual = indexes[0]
        if len(index) == len(usual) and not index.equals(usual):
            raise ValueError(
                f"{first} and {name} have different indexes, so it is not clear which rows belong "
                f"together. To pair them by index, pass {name}.loc[{first}.index]; by position, "
                f"{name}.to_numpy()"
            )


def columns_for(points: Any, variables: Variables | None) -> dict[str, Any]:
    """Return a column for each variable, by name if both have names, and else by position."""
    titled = titled_columns(points, "points")
    if titled is not None and variables is None:
        return titled
    if titled is not None and variables is not None:
        lacking = [
            name for place in variables.free if (name := variables.names[place]) not in titled
        ]
        if not lacking:
            return {name: titled[name] for name in variables if name in titled}
        if variables.is_named:
            raise ValueError(
                f"points has no column for the variable {lacking[0]!r}; its titles are "
                f"{list(titled)!r:.200}"
            )
    columns = untitled_columns(points) if titled is None else list(titled.values())
    names = default_names(len(columns)) if variables is None else variables.names
    if len(columns) != len(names):
        raise ValueError(
            f"points must have a column for each of the {len(names):,} variables, "
            f"but has {len(columns):,}"
        )
    return dict(zip(titled or names, columns, strict=True))


def coded_points(
    columns: Mapping[str, Any], variables: Variables, *, are_codes: bool
) -> NDArray[np.float64]:
    """Return (n, dim) numbers. A fixed variable needs no column."""
    points = np.empty((count_rows(columns, "points"), variables.dim))
    for place, (name, axis) in enumerate(zip(variables, variables.axes, strict=True)):
        with naming(f"points: column {name!r}"):
            read = axis.codes if axis.labels and not are_codes else numbers_of
            points[:, place] = read(columns[name]) if name in columns else axis.box[0]
            if axis.labels and len(wrong := points[axis.outside(points[:, place]), place]):
                raise ValueError(f"it has {wrong[0]}, {axis.refusal(wrong[0])}")
    return points


def named_values(values: Any) -> tuple[Any, tuple[str, ...] | None]:
    """Return the values as an array would hold them, and the titles of the outputs."""
    titled = titled_columns(values, "values")
    if titled is None:
        return values, None
    count_rows(titled, "values")
    columns = []
    for name, column in titled.items():
        with naming(f"values: column {name!r} must hold numbers"):
            columns.append(numbers_with_gaps(column))
    is_series = any(column is values for column in titled.values())
    return columns[0] if is_series else np.column_stack(columns), tuple(titled)


def as_tables(points: Any, values: Any, variables: Variables) -> tuple[Any, Any]:
    """Give a single run the form of many. It is a list of cells, or a dict or series of them."""
    if not (row := _row_as_table(points)).keys().isdisjoint(variables):
        return row, _row_as_table(values) or values
    is_list = isinstance(points, list | tuple | np.ndarray) and variables.dim > 1
    if is_list and len(points) == variables.dim and all(map(np.isscalar, points)):
        return [points], _row_as_table(values) or values
    return points, values


def _row_as_table(row: Any) -> dict[Any, list[Any]]:
    """Return a column for each cell if they have titles, and else none."""
    is_row = hasattr(row, "items") and all(
        isinstance(title, str) and np.ndim(cell) == 0 for title, cell in row.items()
    )
    return {title: [cell] for title, cell in row.items()} if is_row else {}


def own_runs(
    points: Any, values: Any, variables: Any, fewest: int
) -> tuple[Variables, NDArray[np.float64], NDArray[Any], tuple[str, ...] | None]:
    """Return the variables, the points and values as arrays, and the names of the outputs."""
    require_same_index(points, values)
    known = None if variables is None else as_variables(variables)
    columns = columns_for(points, known)
    if (count := count_rows(columns, "points")) < fewest:
        raise ValueError(f"points must have at least {fewest} runs, a row each, not {count}")
    if known is None:
        known = variables_of(columns)
    elif not columns.keys() <= known.keys():  # The titles name the variables.
        titles = as_variables(dict.fromkeys(columns, (0, 1))).names  # It checks them.
        known = Variables(dict(zip(titles, known.axes, strict=True)))
    coded = coded_points(columns, known, are_codes=holds_codes(points))
    try:
        known.check_inside(coded)
    except ValueError as error:
        cause = str(error).rsplit("; ", 1)[0]
        raise ValueError(f"points: {cause}. Widen the variable, or drop such runs") from None
    values, names = named_values(split_frame(values, points, known)[0])
    rows = told_values(values, count, "row of points")
    for name, output in zip(names or (), as_columns(rows).T, strict=False):
        if name in known and np.array_equal(output, coded[:, known.names.index(name)]):
            raise ValueError(f"the output {name!r} is among the points too; leave it out of them")
    # What pandas computes from one column keeps its title.
    return known, coded, rows, names if known.keys().isdisjoint(names or ()) else None
