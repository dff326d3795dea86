"""Runs that were never asked for: which columns of a table are inputs, and which are outputs."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.categorical import MAX_LABELS, Categorical
from ..._axes.entries import naming
from ..._axes.variables import Variables, as_variables, default_names
from ..._base.warn import warn
from ..._learning.given import FEW_LABELS
from .cells import Kind, is_date, read_cell
from .columns import MIN_ROWS, OUTPUTS_ADVICE, are_whole, counts_rows
from .header import is_counter_title, is_note_title, names_in
from .labels import NO_LABEL, as_labels, has_words, label_codes, number_in, warn_of_twins
from .points import bring_inside
from .status import read_status, words_of
from .table import Column, Table, name_columns

# If more of the runs lack an input, the column is rather not what it was taken for.
MAX_INCOMPLETE = 0.1
_ID_TITLE = re.compile(
    r"(.* )?(id|uuid|seed)|(run|sim(ulation)?|exp(eriment)?|test|trial)( (no|nr|num\w*))?"
)
_DATE_TITLE = re.compile(r"(.* )?(date|datum|fecha|datetime|time ?stamp)( .*)?")
_SUMMARY = re.compile(r"total|summe?|mean|average|avg|median|min(imum)?|max(imum)?|st\w*dev|std")
_LAST_ROWS = 8


class ColumnChoice(NamedTuple):
    """What the user says of the columns, by title or by number from 1."""

    outputs: Sequence[str] = ()
    inputs: Sequence[str] = ()
    categories: Sequence[str] = ()
    ignore: Sequence[str] = ()


class OwnRuns:
    """`inputs` has each variable's column. `values` has a row for each run that has all inputs."""

    def __init__(self, table: Table, choice: ColumnChoice, variables: Variables | None) -> None:
        self._table = table
        self._columns = sorted([*table.columns, *table.text_columns, *table.empty_columns])
        self._roles: dict[Column, str] = {}
        outputs = self._take(choice.outputs, "values")
        self._take(choice.ignore, "ignored")
        free = self._free()
        chosen = self._select(choice.inputs, free)
        self._labelled = set(self._select(choice.categories, free))
        self.inputs = {} if variables is None else self._by_name(variables)
        if variables is None:
            self._roles |= dict.fromkeys([*chosen, *self._labelled], "input")
        failed = self._read_status(is_told=bool(outputs))
        if variables is not None and not self.inputs:
            self.inputs = self._by_position(variables, has_outputs=bool(outputs))
        if variables is not None:
            self._require_agreement(chosen, variables)
        if not outputs and (chosen or self.inputs):
            outputs = [c for c in self._free() if c in table.columns and not self._is_id(c)]
            self._roles |= dict.fromkeys(outputs, "values")
        if not outputs:
            raise ValueError(f"{OUTPUTS_ADVICE}; the table has {name_columns(self._columns)}")
        values = np.column_stack([self._numbers(column) for column in outputs])
        values = np.where(failed[:, np.newaxis], np.nan, values)
        has_value = ~np.isnan(values).all(axis=1)
        if variables is None:
            self._choose_inputs(chosen, outputs, has_value)
        self._x = self._read_inputs(variables)
        self._rows = self._complete_rows(has_value)
        self.values = values[self._rows]
        if np.iscomplexobj(self.values) and not np.nan_to_num(self.values.imag).any():
            self.values = self.values.real
        titles = tuple(column.title for column in outputs if column.title)
        self.output_names = titles if len(set(titles)) == len(outputs) else None

    @property
    def reading(self) -> str:
        """Say how each column was read."""
        roles = {c: "category" if c in self._labelled else "input" for c in self.inputs.values()}
        return self._table.describe({}, self._roles | roles)

    @property
    def categories(self) -> list[str]:
        return [name for name, column in self.inputs.items() if column in self._labelled]

    def seen(self, name: str) -> list[Any]:
        """Return an input's different labels, or its least and its largest number."""
        if (column := self.inputs[name]) in self._labelled:
            cells = self._table.as_written(column)
            return list({cells[row] for row in self._rows.tolist()})
        x = self._x[name][self._rows]
        return [float(x.min()), float(x.max())]

    def stepped(self, most: int) -> list[str]:
        """Return the inputs that repeat a few whole numbers, and are no categories."""
        columns = {name: x[self._rows] for name, x in self._x.items()}
        counts = {name: len(np.unique(x)) for name, x in columns.items() if are_whole(x)}
        return [name for name, n in counts.items() if 1 < n <= min(most, len(self._rows) / 2)]

    def points(self, variables: Variables) -> NDArray[np.float64]:
        """Return the (n, dim) points, which must be among the variables' values."""
        table = self._table.only(self._rows)
        points = np.tile(variables.box[:, 0], (len(self._rows), 1))
        for place, (name, axis) in enumerate(zip(variables, variables.axes, strict=True)):
            if (column := self.inputs.get(name)) is None:
                continue
            if has_words(axis):
                points[:, place] = label_codes(axis, table, column)
            elif column in self._labelled:
                points[:, place] = [number_in(cell) for cell in table.as_written(column)]
            else:
                points[:, place] = self._x[name][self._rows]
            advice = "leave such runs out, or start a study with --variables that hold them"
            bring_inside(points[:, place], table, name, axis, advice)
        return points

    def _free(self) -> list[Column]:
        return [column for column in self._columns if column not in self._roles]

    def _select(self, choices: Sequence[str], among: list[Column]) -> list[Column]:
        found = names_in([column.title for column in among], choices)
        numbered = {str(column.number): n for n, column in enumerate(among)}
        for place, choice in enumerate(choices):
            if len(found.get(place, ())) > 1:
                twins = name_columns([among[n] for n in found[place]])
                raise ValueError(f"{twins} are all {choice!r}; name one by its number")
            if place in found or choice in numbered:
                continue
            if among != self._columns or choices.count(choice) > 1:
                self._select([choice], self._columns)
                raise ValueError(f"the column {choice!r} is named twice")
            raise ValueError(f"no column is {choice!r}; the table has {name_columns(among)}")
        return [among[found[n][0] if n in found else numbered[c]] for n, c in enumerate(choices)]

    def _take(self, choices: Sequence[str], role: str) -> list[Column]:
        columns = self._select(choices, self._free())
        self._roles |= dict.fromkeys(columns, role)
        return columns

    def _by_name(self, variables: Variables) -> dict[str, Column]:
        titles, names = [column.title for column in self._free()], variables.names
        found = names_in(titles, names)
        if not found and not (variables.is_named and any(titles)):
            return {}
        if lacking := [names[place] for place in variables.free if place not in found]:
            raise ValueError(
                f"no column has the title {', '.join(map(repr, lacking[:12]))}; the table has "
                f"{name_columns(self._columns)}"
            )
        present = [names[place] for place in sorted(found)]
        return dict(zip(present, self._take(present, "input"), strict=True))

    def _by_position(self, variables: Variables, *, has_outputs: bool) -> dict[str, Column]:
        free = [column for column in self._free() if not self._is_id(column)]
        if not any(map(has_words, variables.axes)):
            free = [column for column in free if column in self._table.columns]
        if len(free) != variables.dim or not has_outputs:
            raise ValueError(
                f"give the table a header with {', '.join(variables.names[:12])}; or else "
                f"{OUTPUTS_ADVICE}, and all but the variables' with --ignore"
            )
        return dict(zip(variables, free, strict=True))

    def _require_agreement(self, chosen: list[Column], variables: Variables) -> None:
        """The command that started a study may be repeated, but cannot change its variables."""
        axes = dict(zip(variables, variables.axes, strict=True))
        categories = {column for name, column in self.inputs.items() if axes[name].labels}
        if wrong := sorted(self._labelled - categories):
            cause = f"--categories and the variables differ in {name_columns(wrong)}"
        elif chosen and (wrong := sorted({*chosen, *self._labelled} ^ {*self.inputs.values()})):
            cause = f"--inputs and the variables differ in {name_columns(wrong)}"
        else:
            return
        raise ValueError(f"{cause}; leave the option out, or start a study with other variables")

    def _read_status(self, *, is_told: bool) -> NDArray[np.bool_]:
        table, free = self._table, self._free()
        candidates = [n for n, column in enumerate(table.columns) if column in free]
        outputs = [n for n, c in enumerate(table.columns) if self._roles.get(c) == "values"]
        status, failed = read_status(
            table, candidates, is_told=is_told, among=free, outputs=outputs
        )
        self._roles |= status
        return failed

    def _choose_inputs(
        self, chosen: list[Column], outputs: list[Column], has_value: NDArray[np.bool_]
    ) -> None:
        guessed = []
        for column in () if chosen else self._free():
            if reason := self._why_no_input(column, has_value):
                self._roles[column] = f"{reason}, ignored"
            else:
                guessed.append(column)
        columns = list(dict.fromkeys(chosen + sorted([*guessed, *self._labelled])))
        if not columns:
            raise ValueError(f"no column is an input ({self.reading}); name them with --inputs")
        self._labelled.update(column for column in columns if column in self._table.text_columns)
        names = [c.title or x for c, x in zip(columns, default_names(len(columns)), strict=True)]
        self.inputs = dict(zip(names, columns, strict=True))
        if len(self.inputs) < len(columns):
            twins = name_columns([c for c in columns if names.count(c.title or "") > 1])
            raise ValueError(f"{twins} have equal titles; rename one, or --ignore it by its number")
        later = [column for column in guessed if column > min(outputs) > min(columns)]
        if later:
            warn(
                f"taken as input although it follows an output: {name_columns(later)}; name what "
                "is no input with --outputs or --ignore, or all inputs with --inputs"
            )

    def _is_id(self, column: Column) -> bool:
        if column not in self._table.columns:
            return False
        x = self._table.real(self._table.columns.index(column))
        x = x[~np.isnan(x)]
        if _has_id_title(column):
            return are_whole(x)
        return len(x) >= 2 * MIN_ROWS and counts_rows(np.sort(x))

    def _why_no_input(self, column: Column, has_value: NDArray[np.bool_]) -> str:
        table, title = self._table, words_of(column.title or "")
        if column in table.empty_columns:
            return "empty"
        if is_note_title(column.title):
            return "notes"
        if _DATE_TITLE.fullmatch(title):
            return "dates"
        if self._is_id(column):
            x = table.numbers[:, table.columns.index(column)]
            # A sweep may look like the runs' numbers, and a material_id is titled like them.
            if title and (not _has_id_title(column) or 1 < len(np.unique(x)) < len(x) / 2):
                warn(
                    f"{name_columns([column])} is left out, as it seems to number the runs; if it "
                    "is an input, name it with --categories, or all of them with --inputs"
                )
            return "numbers of runs"
        if column in table.columns:
            is_filled = ~np.isnan(table.numbers[:, table.columns.index(column)])
            if not has_value.all() and (is_filled == has_value).all():
                return "an output, as it is empty where runs failed"
            return "mostly empty" * bool(is_filled.mean() < 0.5)
        counts = Counter(cell for cell in table.as_written(column) if cell not in NO_LABEL)
        if 2 * counts.total() < len(has_value):
            return "mostly empty"
        if is_date(first := next(iter(counts))):
            return "dates"
        if len(counts) == 1:
            return "always the same"
        singles = sum(count == 1 for count in counts.values())
        if len(counts) <= FEW_LABELS or (
            2 * singles <= counts.total() and len(counts) <= MAX_LABELS
        ):
            return ""
        if re.match(r"[-+$€£]?\.?\d", first):
            warn(f"{name_columns([column])} is no input, as {first[:40]!r} is not a number")
        return "text that hardly repeats"

    def _numbers(self, column: Column) -> NDArray[Any]:
        """Return NaN for a gap or a word, and refuse what was meant as a number."""
        table = self._table
        if column in table.columns:
            x = table.numbers[:, table.columns.index(column)]
        else:
            x = np.array([number_in(cell) for cell in table.as_written(column)])
        gaps = table.only(np.flatnonzero(np.isnan(x)))
        for row, cell in enumerate(gaps.as_written(column)):
            if read_cell(cell, table.decimal)[0] == Kind.MISTYPED:
                raise ValueError(
                    f"{gaps.place(row)}: {cell[:40]!r} in {name_columns([column])} is not a number "
                    f"with the decimal mark {table.decimal!r}; mend it, or name the column with "
                    "--ignore or --categories"
                )
        return x

    def _read_inputs(self, variables: Variables | None) -> dict[str, NDArray[np.float64]]:
        """Return each input's numbers. Those of labels only show the gaps."""
        axes = {} if variables is None else dict(zip(variables, variables.axes, strict=True))
        inputs = {}
        for name, column in self.inputs.items():
            if name in axes and has_words(axes[name]):
                self._labelled.add(column)
            if column in self._labelled:
                gaps = NO_LABEL.difference(axes[name].labels or () if axes else ())
                x = np.array([np.nan if c in gaps else 0 for c in self._table.as_written(column)])
            elif np.nan_to_num((x := self._numbers(column)).imag).any():
                raise ValueError(f"{name_columns([column])} is complex, but inputs must be real")
            inputs[name] = x.real
        return inputs

    def _complete_rows(self, has_value: NDArray[np.bool_]) -> NDArray[np.intp]:
        table = self._table
        is_run = np.ones(len(has_value), bool)
        for row in range(len(is_run))[-_LAST_ROWS:] if table.line_blocks else ():
            word = words_of(table.cells_in_line(int(table.lines[row]))[0])
            if _SUMMARY.fullmatch(word) and all(c.number > 1 for c in self._labelled):
                warn(f"{table.place(row)} is left out, as {word!r} seems to sum up the runs")
                is_run[row] = False
        is_kept = is_run.copy()
        for name, column in self.inputs.items():
            if not (is_gap := np.isnan(self._x[name]) & is_run).any():
                continue
            row, count = int(is_gap.argmax()), np.count_nonzero(is_gap)
            cell = table.only([row]).as_written(column)[0]
            found = f"{cell[:40]!r}, which is no value" if cell else "no value"
            cause = f"{table.place(row)}: {name_columns([column])} has {found}"
            if np.count_nonzero(is_gap & has_value) > max(1, MAX_INCOMPLETE * len(is_gap)):
                other_way = ", or with --categories if it holds labels"
                raise ValueError(
                    f"{cause}, and so in {count:,} of {len(is_gap):,} rows; fill them in, or name "
                    f"the column with --ignore{other_way * (column not in self._labelled)}"
                )
            warn(f"{cause}; {'that run is' if count == 1 else f'{count:,} such runs are'} left out")
            is_kept &= ~is_gap
        if not is_kept.any():
            raise ValueError("no row has all of its inputs")
        return np.flatnonzero(is_kept)


def _has_id_title(column: Column) -> bool:
    return is_counter_title(column.title) or bool(_ID_TITLE.fullmatch(words_of(column.title or "")))


def variables_over(tables: Sequence[OwnRuns]) -> Variables:
    """Return an interval over each input's numbers, or its labels with equal probabilities."""
    entries: dict[str, Any] = {}
    first = tables[0]
    for name in first.inputs:
        seen = [value for table in tables for value in table.seen(name)]
        entries[name] = min(seen), max(seen)
        if name in first.categories:
            with naming(f"column {name!r}"):
                entries[name] = Categorical(sorted({*as_labels(seen)}))
            warn_of_twins(name, entries[name].labels)
    if all(len(set(getattr(entry, "labels", entry))) == 1 for entry in entries.values()):
        raise ValueError("no input varies, so there is nothing to learn from")
    return as_variables(entries)
