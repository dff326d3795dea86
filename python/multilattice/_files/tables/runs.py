"""Which run each row of a table belongs to, by its number or by its coordinates."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from ..._axes.kinds import Axis
from ..._learning.points.matching import Ambiguous, Unmatched, match
from .columns import OUTPUTS_ADVICE, counts_rows
from .header import bare, is_counter_title, is_note_title
from .points import SIX_DIGITS
from .table import Table

RUN_TITLE = "run"
ADD_ADVICE = "Runs of your own need --add"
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
        kinds: Sequence[Axis] = (),
    ) -> None:
        self._discrete = {n: kind for n, kind in enumerate(kinds) if kind.is_discrete}
        self._table, self._names, self._points, self._outputs = table, names, points, outputs
        self._varying: list[int] = np.flatnonzero(np.ptp(points, axis=0) > 0).tolist()
        found = table.find([*names] if RUN_TITLE in names else [*names, RUN_TITLE])
        found = {place: column for place, column in found.items() if column not in outputs}
        self.run_column = found.pop(len(names), None)
        self.axes = {column: axis for axis, column in found.items()}
        for column in self._namesakes() if not outputs else ():
            del self.axes[column]

    def _namesakes(self) -> list[int]:
        """Find the outputs whose title is a variable's name in another case, as T is beside t."""
        titles = [bare(title or "") for title in self._table.titles]
        twins = {n: a for n, a in self.axes.items() if titles[n] != bare(self._names[a])}
        twins = {n: a for n, a in twins.items() if not self._is_among_asked(n, a)}
        if all(is_counter_title(titles[n]) or is_note_title(titles[n]) for n in self.free()):
            return list(twins) if self.run_column is not None or self.free() else []
        # If no variable is there with its own values, these are rather of another study.
        outside = (n for n, axis in twins.items() if self._is_outside(n, axis))
        return list(outside) if len(twins) < len(self._varying) else []

    def free(self) -> list[int]:
        taken = {*self.axes, self.run_column, *self._outputs}
        return [column for column in range(len(self._table.columns)) if column not in taken]

    def find_runs(self) -> NDArray[np.int64]:
        table, column = self._table, self.run_column
        runs = self._runs_without_title() if column is None else self._numbered_runs(column)
        repeated = self._repeated_axes(runs, share=0.7)
        untitled = [n for n, a in repeated.items() if a in self._varying and not table.titles[n]]
        if not self._missing(repeated):
            self.axes |= repeated
        elif untitled and len(self.free()) > len(untitled):
            named = table.named(untitled)
            raise ValueError(f"{named} may hold values or some of the variables; {OUTPUTS_ADVICE}")
        # Without titles, the coordinates of another study would pass for outputs.
        untitled = [column for column in self.free() if table.titles[column] is None]
        if 0 < len(self._missing()) < len(untitled) and not self._outputs:
            raise ValueError(
                f"{table.named(untitled)} may all hold values, or some the coordinates of "
                f"another study; {_HEADER_ADVICE}, or {OUTPUTS_ADVICE}"
            )
        for column, axis in self.axes.items():
            for row in np.flatnonzero(~self._agrees(column, axis, runs))[:1]:
                asked, told = self._points[runs[row], axis], table.real(column)[row]
                raise ValueError(
                    f"{table.place(row)}: run {runs[row]} has {self._names[axis]} = "
                    f"{self._shown(axis, asked)}, but {table.named([column])} has "
                    f"{self._shown(axis, told)}; are these the results of another study? If "
                    "that is an output named like the variable, list the outputs with --outputs. "
                    f"{ADD_ADVICE}"
                )
        return runs

    def _shown(self, axis: int, x: float) -> str:
        kind = self._discrete.get(axis)
        return f"{x:.10g}" if kind is None else repr(kind.cells(np.array([x]))[0])

    def _missing(self, found: Mapping[int, int] = {}) -> list[int]:
        """Return the varying axes that have no column yet."""
        known = {*self.axes.values(), *found.values()}
        return [axis for axis in self._varying if axis not in known]

    def _tolerance(self, column: int, axis: int) -> NDArray[np.float64]:
        if axis in self._discrete:  # Here 4 is no rounded 5.
            size = np.abs(np.nan_to_num(self._table.real(column)))
            return np.clip(SIX_DIGITS * size, 1e-300, 0.25)
        asked = self._points[:: len(self._points) // 1000 + 1, axis]
        return self._table.tolerance(column) + 1e-12 * float(np.median(np.abs(asked)))

    def _agrees(self, column: int, axis: int, runs: NDArray[np.int64]) -> NDArray[np.bool_]:
        """An empty cell contradicts nothing."""
        distances = np.abs(self._table.real(column) - self._points[runs, axis])
        return np.asarray(~(distances > self._tolerance(column, axis)))

    def _has_digits(self, column: int, axis: int) -> bool:
        """Small integers are near any point, as far as their digits tell."""
        values, asked = self._table.real(column), self._points[:, axis]
        if np.isnan(values).mean() > 0.5:
            return False
        if axis in self._discrete and axis in self._varying:
            return not self._table.titles[column] or self._table.titles[column] == self._names[axis]
        if axis not in self._varying:
            return bool((values[~np.isnan(values)] == asked[0]).all())
        telling = max(float(np.ptp(asked)) / 50, float(np.nanmax(np.abs(values))) / 500)
        return bool(np.median(self._tolerance(column, axis)) <= telling)

    def _is_outside(self, column: int, axis: int) -> bool:
        values, asked = self._table.real(column), self._points[:, axis]
        beyond = np.abs(values - values.clip(asked.min(), asked.max()))
        return bool((beyond <= self._tolerance(column, axis)).mean() < 0.5)

    def _is_among_asked(self, column: int, axis: int) -> bool:
        values, asked = self._table.real(column), np.sort(self._points[:, axis])
        tolerance = self._tolerance(column, axis)
        above = np.searchsorted(asked, values + tolerance, side="right")
        is_among = (above > np.searchsorted(asked, values - tolerance)).mean() > 0.9
        return bool(is_among) and self._has_digits(column, axis)

    def _assign(self, fits: Callable[[int, int], bool]) -> dict[int, int]:
        """Take for each variable that no title names the next free column that fits."""
        found: dict[int, int] = {}
        for axis in sorted(set(range(len(self._names))) - set(self.axes.values())):
            fitting = (n for n in self.free() if n not in found and fits(n, axis))
            found |= dict.fromkeys(itertools.islice(fitting, 1), axis)
        return found

    def _repeated_axes(self, runs: NDArray[np.int64], share: float) -> dict[int, int]:
        """Find the columns under other titles, or none, that repeat the runs' coordinates."""
        few, spans = slice(None, None, len(runs) // 64 + 1), np.ptp(self._points, axis=0)

        def repeats(n: int, axis: int) -> bool:
            asked = self._points[runs[few], axis]
            is_far = abs(self._table.real(n)[few] - asked) > spans[axis] / 8 + abs(asked) / 100
            is_likely = (~is_far).mean() >= share and self._has_digits(n, axis)
            return bool(is_likely and self._agrees(n, axis, runs).mean() >= share)

        return self._assign(repeats)

    def _is_run(self, column: int) -> NDArray[np.bool_]:
        places = self._table.numbers[:, column]
        is_run = (places == np.rint(places.real)) & (places.real >= 0)
        return np.asarray(is_run & (places.real < len(self._points)))

    def _numbered_runs(self, column: int) -> NDArray[np.int64]:
        values, last = self._table.real(column), len(self._points) - 1
        for row in np.flatnonzero(~self._is_run(column))[:1]:
            cause = f"run {values[row]:.15g} was never asked for"
            if np.isnan(values[row]):
                cause = f"{self._table.named([column])} has no run number"
            raise ValueError(
                f"{self._table.place(row)}: {cause}; the runs are 0 to {last}. {ADD_ADVICE}"
            )
        return values.astype(np.int64)

    def _runs_without_title(self) -> NDArray[np.int64]:
        table, titles = self._table, self._table.titles
        if len(self.axes) < len(self._names) < len(titles) - _MOST_SEARCHED:
            raise ValueError(f"it has too many columns to tell them by content; {_HEADER_ADVICE}")
        # The unnamed column of pandas labels rows, which need not be runs.
        numbered = [n for n in self.free() if titles[n] not in ("", "Unnamed: 0")]
        numbered = [column for column in numbered if self._is_run(column).all()]
        distinct = [n for n in numbered if len(np.unique(table.real(n))) == len(table.numbers)]
        for column in distinct[:_MOST_TRIALS]:
            runs, self.run_column = self._numbered_runs(column), column
            repeated = self._repeated_axes(runs, share=1)
            is_confirmed = all(self._agrees(n, axis, runs).all() for n, axis in self.axes.items())
            if is_confirmed and (self.axes or repeated) and not self._missing(repeated):
                return runs
            self.run_column = None

        by_content = self._assign(self._is_among_asked)
        if (self.axes or by_content) and not self._missing(by_content):
            self.axes |= by_content
            return self._runs_by_coordinates()
        counters = [n for n in numbered if is_counter_title(titles[n])]
        counters += [column for column in distinct if titles[column] is None]
        if len(counters) == 1:
            # A count of the rows of a part of the study says nothing of which part it is.
            values = np.sort(table.real(counters[0]))
            if len(values) == len(self._points) or values[0] > 1 or not counts_rows(values):
                self.run_column = counters[0]
                return self._numbered_runs(counters[0])
        missing = ", ".join(self._names[axis] for axis in self._missing()[:12])
        raise ValueError(
            f"no column holds the run numbers, or this study's values of {missing} "
            f"(the table has {table.named()}); {_HEADER_ADVICE}. {ADD_ADVICE}"
        )

    def _runs_by_coordinates(self) -> NDArray[np.int64]:
        table, columns = self._table, list(self.axes)
        given, asked = table.numbers[:, columns].real, self._points[:, list(self.axes.values())]
        for row, place in np.argwhere(np.isnan(given))[:1]:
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
                f"never asked for; are these the results of another study? {ADD_ADVICE}"
            ) from None
