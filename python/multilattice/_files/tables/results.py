"""The results of a study's runs, from a table that holds any of them in any order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.kinds import Axis
from .columns import MIN_ROWS, OUTPUTS_ADVICE, are_whole, counts_rows, is_counter
from .header import is_counter_title, names_in
from .runs import ADD_ADVICE, RunFinder
from .status import read_status
from .table import Table


@dataclass(frozen=True, eq=False)
class Results:
    """A row for each row of the table. `runs` are places among the points that were asked."""

    runs: NDArray[np.int64]
    values: NDArray[Any]
    rounding: NDArray[np.float64]
    output_names: tuple[str, ...] | None
    lines: NDArray[np.int64]
    reading: str


@np.errstate(over="ignore", invalid="ignore")  # An infinite distance compares as it should.
def study_results(
    table: Table,
    names: Sequence[str],
    points: NDArray[np.float64],
    *,
    outputs: Sequence[str] | None = None,
    known: Sequence[str] | None = None,
    kinds: Sequence[Axis] = (),
) -> Results:
    """Find each row's run, by its number or its coordinates, and check one against the other."""
    if not len(points):
        raise ValueError(f"no point has been asked for yet. {ADD_ADVICE}")
    table = _without_level(table, names, points)
    chosen = None if outputs is None else table.select(outputs)
    finder = RunFinder(table, names, points, chosen or [], kinds)
    runs, titles = finder.find_runs(), table.titles
    roles = {column: f"variable {names[axis]}" for column, axis in finder.axes.items()}
    if all(titles[column] == names[axis] for column, axis in finder.axes.items()):
        roles = dict.fromkeys(finder.axes, "variables")
    if finder.run_column is not None:
        roles[finder.run_column] = "run numbers"
    counters = [n for n in finder.free() if chosen is None and _is_bookkeeping(table, n, runs)]
    free = [column for column in finder.free() if column not in counters]
    settled = {columns[0] for columns in names_in(titles, known or ()).values()}
    is_told = chosen is not None or bool(settled)
    status, failed = read_status(table, [n for n in free if n not in settled], is_told=is_told)
    chosen = chosen or [column for column in free if table.columns[column] not in status]
    chosen = chosen or [n for n in counters if titles[n] and not is_counter_title(titles[n])]
    roles |= dict.fromkeys(counters, "row numbers, ignored") | dict.fromkeys(chosen, "values")
    reading = table.describe(roles, status)
    if not chosen and not failed.all():
        raise ValueError(f"no column holds a value ({reading})")
    values = np.where(failed[:, np.newaxis], np.nan, table.values(chosen) if chosen else np.nan)
    rounding = np.column_stack([table.rounding(n) for n in chosen] or [values])
    given = tuple(title for column in chosen if (title := titles[column]))
    is_named = len(set(given)) == len(chosen) > 0
    return Results(runs, values, rounding, given if is_named else None, table.lines, reading)


def _without_level(table: Table, names: Sequence[str], points: NDArray[np.float64]) -> Table:
    """Without row labels, the second level of pandas is a row of zeros that cannot be a run."""
    first, rest, titles = table.numbers[0], table.numbers[1:], table.titles
    if table.header_line is None or not len(rest) or first[0] != 0 or len(titles) > 1000:
        return table
    if first.tolist() != [titles[:n].count(title) for n, title in enumerate(titles)]:
        return table
    axes = [axis for axis, name in enumerate(names) if name in titles]
    counters = list(map(is_counter_title, titles))
    is_no_point = axes and points[:, axes].any(axis=1).all()
    if is_no_point or (any(counters) and (rest[:, counters] == 0).all(axis=1).any()):
        return replace(table, numbers=rest, line_blocks=(table.lines[1:],))
    return table


def _is_bookkeeping(table: Table, column: int, runs: NDArray[np.int64]) -> bool:
    values, title = table.numbers[:, column], table.titles[column]
    if is_counter_title(title):
        return are_whole(values)
    if not is_counter(table, column):
        return False
    # A few values of an output that is an integer may well be evenly spaced.
    if counts_rows(values) or np.ptp(values.real - runs) == 0 or len(values) >= 4 * MIN_ROWS:
        return title is None or len(values) >= 2 * MIN_ROWS
    if title is None:
        raise ValueError(f"{table.named([column])} may hold values or count rows; {OUTPUTS_ADVICE}")
    return False
