"""Which run each row of a table belongs to, by its number or by its coordinates."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ..._learning.points.matching import Ambiguous, Unmatched, match
from .columns import (
    OUTPUTS_ADVICE,
    are_labels,
    counts_rows,
    tolerance_of,
)
from .header import is_counter_title
from .table import Table

RUN_TITLE = "run"
_PROBE_ROWS = 64
# Each trial of a column as the run numbers goes through all other columns.
_MOST_TRIALS, _MOST_SEARCHED = 4, 1000
_HEADER_ADVICE = f"give the file a header with {RUN_TITLE!r} or the variables' names"


class RunFinder:
    """Gives the columns their roles: by title first, and the rest by content."""

    def __init__(
        self,
        table: Table,
        names: Sequence[str],
        points: NDArray[np.float64],
        outputs: list[int],
    ) -> None:
        self._table, self._names, self._points = table, names, points
        self._outputs = outputs
        self._varying: list[int] = np.flatnonzero(np.ptp(points, axis=0) > 0).tolist()
        self._tolerances: dict[int, NDArray[np.float64]] = {}
        found = table.find([*names] if RUN_TITLE in names else [*names, RUN_TITLE])
        found = {place: column for place, column in found.items() if column not in outputs}
        self.run_column = found.pop(len(names), None)
        self.axes = {column: axis for axis, column in found.items()}

    def free(self) -> list[int]:
        taken = {*self.axes, self.run_column, *self._outputs}
        return [column for column in range(len(self._table.columns)) if column not in taken]

    def find_runs(self) -> NDArray[np.int64]:
        if self.run_column is not None:
            runs = self._numbered_runs(self.run_column)
        else:
            runs = self._runs_without_title()
        self.axes |= self._repeated_axes(runs, share=0.7)
        self._refuse_other_coordinates()
        for column, axis in self.axes.items():
            if len(wrong := np.flatnonzero(~self._agrees(column, axis, runs))):
                row = wrong[0]
                raise ValueError(
                    f"{self._table.place(row)}: run {runs[row]} has "
                    f"{self._names[axis]} = {self._points[runs[row], axis]:.10g}, but "
                    f"{self._table.named([column])} has {self._values(column)[row]:.10g}; are "
                    "these the results of another study?"
                )
        return runs

    def _values(self, column: int) -> NDArray[np.float64]:
        values: NDArray[np.float64] = self._table.numbers[:, column].real
        return values

    def _tolerance(self, column: int, axis: int) -> NDArray[np.float64]:
        if column not in self._tolerances:
            self._tolerances[column] = tolerance_of(self._table, column)
        asked = self._points[:: len(self._points) // 1000 + 1, axis]
        slack = 1e-12 * float(np.median(np.abs(asked)))
        return self._tolerances[column] + slack

    def _agrees(self, column: int, axis: int, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """An empty cell contradicts nothing."""
        distances = np.abs(self._values(column) - self._points[runs, axis])
        return np.asarray(~(distances > self._tolerance(column, axis)))

    def _has_digits(self, column: int, axis: int) -> bool:
        """Small integers are near any point, as far as their digits tell."""
        values, asked = self._values(column), self._points[:, axis]
        if np.isnan(values).mean() > 0.5:
            return False
        if axis not in self._varying:
            return bool((values[~np.isnan(values)] == asked[0]).all())
        telling = max(float(np.ptp(asked)) / 50, float(np.nanmax(np.abs(values))) / 500)
        return bool(np.median(self._tolerance(column, axis)) <= telling)

    def _missing_axes(self) -> list[int]:
        return [axis for axis in range(len(self._names)) if axis not in self.axes.values()]

    def _is_run(self, column: int) -> NDArray[np.bool_]:
        places = self._table.numbers[:, column]
        is_run = (places == np.rint(places.real)) & (places.real >= 0)
        return np.asarray(is_run & (places.real < len(self._points)))

    def _numbered_runs(self, column: int) -> NDArray[np.int64]:
        values = self._values(column)
        if len(wrong := np.flatnonzero(~self._is_run(column))):
            row, last = wrong[0], len(self._points) - 1
            cause = f"run {values[row]:.15g} was never asked for"
            if np.isnan(values[row]):
                cause = f"{self._table.named([column])} has no run number"
            raise ValueError(f"{self._table.place(row)}: {cause}; the runs are 0 to {last}")
        return values.astype(np.int64)

    def _repeated_axes(self, runs: NDArray[np.int64], share: float) -> dict[int, int]:
        """Find the columns under other titles, or none, that repeat the runs' coordinates."""
        found: dict[int, int] = {}
        probes = slice(None, None, len(runs) // _PROBE_ROWS + 1)
        for axis in self._missing_axes():
            asked = self._points[runs[probes], axis]
            reach = np.ptp(self._points[:, axis]) / 8 + np.abs(asked) / 100
            for column in self.free():
                if column in found:
                    continue
                is_near = ~(np.abs(self._values(column)[probes] - asked) > reach)
                if is_near.mean() < share or not self._has_digits(column, axis):
                    continue
                if self._agrees(column, axis, runs).mean() >= share:
                    found[column] = axis
                    break
        known = {*self.axes.values(), *found.values()}
        if known.issuperset(self._varying) or not found:
            return found
        unsure = [column for column, axis in found.items() if axis in self._varying]
        untitled = [column for column in unsure if not self._table.columns[column].title]
        if untitled and len(self.free()) > len(untitled):
            named = self._table.named(untitled)
            raise ValueError(f"{named} may hold values or some of the variables; {OUTPUTS_ADVICE}")
        return {}

    def _is_among_asked(self, column: int, axis: int) -> bool:
        values, asked = self._values(column), np.sort(self._points[:, axis])
        if not self._has_digits(column, axis):
            return False
        tolerance = self._tolerance(column, axis)
        above = np.searchsorted(asked, values + tolerance, side="right")
        return bool((above > np.searchsorted(asked, values - tolerance)).mean() > 0.9)

    def _refuse_other_coordinates(self) -> None:
        """Without titles, the coordinates of another study would pass for outputs."""
        missing = [axis for axis in self._missing_axes() if axis in self._varying]
        untitled = [column for column in self.free() if self._table.columns[column].title is None]
        if missing and len(untitled) > len(missing) and not self._outputs:
            raise ValueError(
                f"{self._table.named(untitled)} may all hold values, or some the coordinates of "
                f"another study; {_HEADER_ADVICE}, or {OUTPUTS_ADVICE}"
            )

    def _runs_without_title(self) -> NDArray[np.int64]:
        table = self._table
        if self._missing_axes() and len(table.columns) > len(self._names) + _MOST_SEARCHED:
            raise ValueError(f"it has too many columns to tell them by content; {_HEADER_ADVICE}")
        # The unnamed column of pandas labels rows, which need not be runs.
        numbered = [
            column
            for column in self.free()
            if table.columns[column].title not in ("", "Unnamed: 0") and self._is_run(column).all()
        ]
        for column in [n for n in numbered if are_labels(self._values(n))][:_MOST_TRIALS]:
            runs = self._numbered_runs(column)
            is_confirmed = all(self._agrees(n, axis, runs).all() for n, axis in self.axes.items())
            self.run_column = column
            try:
                known = {*self.axes.values(), *self._repeated_axes(runs, share=1).values()}
            except ValueError:
                known = set()
            if is_confirmed and known and known.issuperset(self._varying):
                return runs
            self.run_column = None

        by_content = self._axes_in_order()
        if by_content is not None:
            self.axes |= by_content
            return self._runs_by_coordinates()
        counters = [column for column in numbered if self._may_be_runs(column)]
        # A count of the rows of a part of the study says nothing of which part it is.
        if len(counters) == 1 and (
            len(table.numbers) == len(self._points) or not self._merely_counts(counters[0])
        ):
            self.run_column = counters[0]
            return self._numbered_runs(counters[0])
        missing = [self._names[axis] for axis in self._missing_axes() if axis in self._varying]
        raise ValueError(
            f"no column holds the run numbers, or this study's values of {', '.join(missing[:12])} "
            f"(the table has {table.named(range(len(table.columns)))}); {_HEADER_ADVICE}"
        )

    def _may_be_runs(self, column: int) -> bool:
        title = self._table.columns[column].title
        return are_labels(self._values(column)) if title is None else is_counter_title(title)

    def _merely_counts(self, column: int) -> bool:
        values = np.sort(self._values(column))
        return values[0] in (0, 1) and counts_rows(values)

    def _axes_in_order(self) -> dict[int, int] | None:
        """Take for each variable that no title names the next column that has its values."""
        found: dict[int, int] = {}
        for axis in self._missing_axes():
            fitting = (n for n in self.free() if n not in found and self._is_among_asked(n, axis))
            column = next(fitting, None)
            if column is not None:
                found[column] = axis
            elif axis in self._varying:
                return None
        return found if self.axes or found else None

    def _runs_by_coordinates(self) -> NDArray[np.int64]:
        table, columns = self._table, list(self.axes)
        given, asked = table.numbers[:, columns].real, self._points[:, list(self.axes.values())]
        if len(holes := np.argwhere(np.isnan(given))):
            row, place = holes[0]
            raise ValueError(f"{table.place(row)}: {table.named([columns[place]])} has no number")
        tolerances = np.column_stack([self._tolerance(*pair) for pair in self.axes.items()])
        try:
            # Rounding moves a point by half the tolerance, and only cutting its digits by more.
            return match(asked, given, (0.51 * tolerances, tolerances), np.ptp(asked, axis=0))
        except Ambiguous as error:
            raise ValueError(
                f"{table.place(error.row)}: the point has too few digits to tell run "
                f"{error.places[0]} from run {error.places[1]}; write more digits, or a column "
                f"{RUN_TITLE!r}"
            ) from None
        except Unmatched as error:
            raise ValueError(
                f"{table.place(error.rows[0])}: the point in {table.named(sorted(columns))} was "
                "never asked for; are these the results of another study?"
            ) from None
