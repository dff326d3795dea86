"""The points at which to evaluate, from a table that may hold other columns too."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._axes.discrete import DiscreteAxis
from ..._axes.kinds import Axis
from ..._axes.variables import Variables
from .columns import are_whole, check_title_order, is_coordinate_title, is_counter
from .header import doubt, is_counter_title
from .labels import with_codes
from .table import Column, Table, rounding_of

SIX_DIGITS = 5e-6


@np.errstate(over="ignore", invalid="ignore")  # An infinite distance compares as it should.
def table_points(
    table: Table, variables: Variables, *, extrapolate: bool = False
) -> tuple[NDArray[np.float64], str]:
    """Return (n, dim) points, and how each column was read.

    Columns are found by name if the header has names, and otherwise by position. A fixed variable
    needs no column of its name.
    """
    table = with_codes(table, variables)
    dim, names = variables.dim, variables.names if variables.is_named else ()
    shape = table.array_shape or (0, dim)
    # A vector is one point or, in one variable, many.
    is_vector = shape == (dim,) or (dim == 1 and table.numbers.size == max(shape))
    if shape[1:] != (dim,) and not is_vector:
        raise ValueError(f"the array has shape {shape}, but a point needs {dim} columns")
    if shape[1:] != (dim,) or (dim == len(table.numbers) == 1 and not any(table.titles)):
        table = Table(table.numbers.reshape(-1, dim), tuple(map(Column, range(1, dim + 1))))

    columns = _by_name(table, variables) or dict(enumerate(_by_position(table, dim, names)))
    given = table.values(list(columns.values()))
    if np.iscomplexobj(given):
        raise ValueError("it holds complex numbers, but points must be real")
    points = np.tile(variables.box[:, 0], (len(given), 1))
    points[:, list(columns)] = given
    for row, place in np.argwhere(np.isnan(points))[:1]:
        raise ValueError(f"{table.place(row)}: {table.named([columns[place]])} has no label")
    for place in columns:
        axis, advice = variables.axes[place], "--extrapolate evaluates there all the same"
        if axis.labels or not extrapolate:
            advice = "a category has no other values" if axis.labels else advice
            bring_inside(points[:, place], table, variables.names[place], axis, advice)

    roles = {n: f"variable {variables.names[axis]}" for axis, n in columns.items()}
    if list(columns.values()) == sorted(columns.values()) and len(columns) == dim:
        roles = dict.fromkeys(columns.values(), "the variables, in order")
    return points, table.describe(roles)


@np.errstate(over="ignore", invalid="ignore")
def bring_inside(x: NDArray[np.float64], table: Table, name: str, axis: Axis, advice: str) -> None:
    """Printing with six digits may move a point across the end of its range."""
    if not len(rows := np.flatnonzero(axis.outside(x))):
        return
    inside = np.clip(x[rows], *axis.support)
    if isinstance(axis, DiscreteAxis):
        inside = axis.values[axis.places(x[rows])]
    allowed = np.minimum(rounding_of(x)[rows], SIX_DIGITS * np.abs(inside))
    for row in rows[np.abs(x[rows] - inside) > allowed][:1]:
        raise ValueError(
            f"{table.place(row)}: variable {name!r} is {x[row]}, {axis.refusal(x[row])}; {advice}"
        )
    x[rows] = inside


def _by_name(table: Table, variables: Variables) -> dict[int, int]:
    names = variables.names
    found = dict(sorted(table.find(names).items()))
    missing = [names[axis] for axis in variables.free if axis not in found]
    if not missing:
        return found
    # Beside default names, titles only describe the columns; and pandas numbers them.
    has_names = table.header_line is not None and any(t and not t.isdigit() for t in table.titles)
    if not variables.is_named or not (found or has_names):
        return {}
    lacking = ", ".join(map(repr, missing[:12]))
    cause = f"no column of numbers has the title {lacking} (the table has {table.named()})"
    if found or table.header_line is None or len(table.columns) != len(names):
        raise ValueError(cause)
    raise doubt(table.header_line, cause, "rename them or, to take them in the variables' order,")


def _by_position(table: Table, dim: int, names: Sequence[str]) -> list[int]:
    columns, titles = list(range(len(table.columns))), table.titles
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
