"""The results of a study's runs, from a table that holds any of them in any order."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .columns import (
    MIN_ROWS,
    OUTPUTS_ADVICE,
    are_whole,
    counts_rows,
    describe,
    is_counter,
    output_titles,
    values_in,
)
from .header import is_counter_title
from .runs import RunFinder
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
) -> Results:
    """Find each row's run, by its number or its coordinates, and check one against the other."""
    if not len(points):
        raise ValueError("no point has been asked for yet")
    chosen = None if outputs is None else table.select(outputs)
    finder = RunFinder(table, names, points, chosen or [])
    runs = finder.find_runs()
    roles = {column: f"variable {names[axis]}" for column, axis in finder.axes.items()}
    if all(table.columns[column].title == names[axis] for column, axis in finder.axes.items()):
        roles = dict.fromkeys(finder.axes, "variables")
    if finder.run_column is not None:
        roles[finder.run_column] = "run numbers"
    counters = [n for n in finder.free() if chosen is None and _is_bookkeeping(table, n, runs)]
    if chosen is None:
        chosen = [column for column in finder.free() if column not in counters]
    if not chosen:
        titles = {column: table.columns[column].title for column in counters}
        chosen = [n for n, title in titles.items() if title and not is_counter_title(title)]
    if not chosen:
        raise ValueError(f"no column holds a value ({describe(table, roles)})")
    roles |= dict.fromkeys(counters, "row numbers, ignored") | dict.fromkeys(chosen, "values")
    rounding = np.column_stack([table.rounding(column) for column in chosen])
    values, names_given = values_in(table, chosen), output_titles(table, chosen)
    return Results(runs, values, rounding, names_given, table.lines, describe(table, roles))


def _is_bookkeeping(table: Table, column: int, runs: NDArray[np.int64]) -> bool:
    values, title = table.numbers[:, column], table.columns[column].title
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
