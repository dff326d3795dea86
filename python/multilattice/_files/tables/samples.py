"""The values at a design's nodes, from a table that may also count rows and repeat the nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._fixed.design import Design, node_source, points_in
from .columns import (
    MIN_ROWS,
    OUTPUTS_ADVICE,
    are_whole,
    describe,
    is_coordinate_title,
    is_counter,
    tolerance_of,
    values_in,
)
from .table import Table

# However many digits it has, a coordinate counts as the node within this share of the domain.
ECHO_TOLERANCE = 1e-3
NUMBERS_PER_BLOCK = 2**18
_COARSEST = 1 / 8
_ORDER = "the rows must be this design's nodes, in their order"


@dataclass(frozen=True, eq=False)
class TableSamples:
    """`values` has a row per node. `reading` says how each column was read."""

    values: NDArray[Any]
    reading: str
    name_row: Callable[[int], str] = lambda row: f"value {row + 1}"


@np.errstate(over="ignore", invalid="ignore")  # An infinite distance compares as it should.
def design_samples(
    table: Table, design: Design, outputs: Sequence[str] | None = None
) -> TableSamples:
    """Find the outputs, unless the user names them, and check the rest against the design."""
    source = node_source(design)
    rows, width = table.numbers.shape
    if rows != source.num_nodes:
        if (rows, width) == (1, source.num_nodes) and outputs is None:
            return TableSamples(table.numbers[0], "one row, with a value for each node")
        if (source.num_nodes, width) == (1, 1) and outputs is None:
            return TableSamples(table.numbers.T, "one column, with the outputs at the only node")
        raise ValueError(
            f"it has {rows:,} rows of values, but the design has {source.num_nodes:,} nodes"
        )
    if table.array_shape is not None and len(table.array_shape) > 2 and outputs is None:
        return TableSamples(table.numbers.reshape(table.array_shape), "an array of values")

    chosen = None if outputs is None else table.select(outputs)
    others = [column for column in range(width) if column not in (chosen or ())]
    echoes = _Echoes(table, design, others)
    axes = echoes.coordinates(is_told=chosen is not None)
    counters = [n for n in others if n not in axes and width > 1 and _is_numbering(table, n)]
    if chosen is None:
        chosen = [column for column in others if column not in axes and column not in counters]
        if not chosen:
            held = "the nodes themselves" if axes else "the numbers of the rows"
            raise ValueError(
                f"it holds {held}, not the values at the nodes, in {table.named(others)}; "
                f"if that is not so, {OUTPUTS_ADVICE}"
            )
        _check_counters(table, counters, is_order_known=len(axes) >= source.dim)

    roles = {column: f"coordinate {axis + 1}" for column, axis in axes.items()}
    if list(axes.values()) == list(range(source.dim)):
        roles = dict.fromkeys(axes, "the nodes")
    roles |= dict.fromkeys(counters, "row numbers, ignored") | dict.fromkeys(chosen, "values")
    values = values_in(table, chosen)
    values = values[:, 0] if len(chosen) == 1 else values
    return TableSamples(values, describe(table, roles), table.name_row)


def _is_numbering(table: Table, column: int) -> bool:
    """The numbers of a cluster's jobs rise in uneven steps."""
    values = table.numbers[:, column]
    may_be_jobs = not table.columns[column].title and len(values) >= 4 * MIN_ROWS
    if may_be_jobs and are_whole(values) and (np.diff(values.real) > 0).all():
        return True
    return is_counter(table, column)


def _check_counters(table: Table, counters: list[int], *, is_order_known: bool) -> None:
    """Without coordinates, a counter is all that tells of the rows' order."""
    falls = {n: np.flatnonzero(np.diff(table.numbers[:, n].real) <= 0) for n in counters}
    # The row labels of pandas are in disorder once the table is sorted by its run numbers.
    is_sorted = any(not len(falls[n]) and table.columns[n].title for n in counters)
    for column in counters:
        title = table.columns[column].title
        if len(falls[column]) and not is_order_known and not (is_sorted and title == ""):
            raise ValueError(
                f"{table.named([column])} seems to number the rows, but is out of order in "
                f"{table.place(falls[column][0] + 1)}; sort the rows by it or, if they are in the "
                f"order of the nodes, {OUTPUTS_ADVICE}"
            )


class _Echoes:
    """Compares the columns that lie within the domain with the nodes."""

    def __init__(self, table: Table, design: Design, columns: list[int]) -> None:
        self._table, self._design, self._source = table, design, node_source(design)
        self._columns = columns
        unit = np.tile([0.0, 1.0], (self._source.dim, 1))
        self._box = unit if design.domain is None else design.domain
        self._widths = self._box[:, 1] - self._box[:, 0]
        self._tolerances: dict[int, NDArray[np.float64]] = {}

    def coordinates(self, *, is_told: bool) -> dict[int, int]:
        """Map the columns that repeat a coordinate to its axis. Raises where that is in doubt."""
        table, dim = self._table, self._source.dim
        width = len(table.columns)
        if width == 1 < dim:
            return {}
        inside = [column for column in self._columns if self._is_inside(column)]
        likely = self._likely_axes(inside)
        wrong = self._wrong_rows(likely)
        axes: dict[int, int] = {}
        for column in sorted(likely, key=lambda n: self._preference(n, likely[n][0])):
            free = [
                a for a in likely[column] if not len(wrong[column, a]) and a not in axes.values()
            ]
            if free:
                axes[column] = free[0]
        axes = dict(sorted(axes.items()))
        if len(axes) == dim:
            return axes
        if len(table.numbers) < MIN_ROWS:
            return {}

        rest = [column for column in inside if column not in axes]
        spread = self._spread_like_nodes(rest) if width > 1 else {}
        # On a sparse grid a constant agrees with most coordinates.
        varying = [column for column in rest if np.ptp(self._values(column)) > 0]
        near = [n for n in varying if any(wrong[n, axis] for axis in likely.get(n, ()))]
        titled = [n for n in self._columns if is_coordinate_title(table.columns[n].title)]
        is_titled_so = len(titled) >= dim and all(
            n in inside or self._is_in_unit(n) for n in titled
        )
        suspects = sorted(
            {*axes, *spread, *near, *(titled if is_titled_so and not is_told else ())}
        )
        if len(suspects) >= dim and width > dim:
            raise ValueError(
                f"{table.named(suspects)} should hold the coordinates, but "
                f"{self._first_wrong_row(suspects, likely, wrong)} is not at the design's node; "
                f"{_ORDER}"
                + ("" if is_told else ". If those are values too, list all with --outputs")
            )
        unsure = [n for n in axes if not is_coordinate_title(table.columns[n].title)]
        unsure += [column for column, is_exact in spread.items() if is_exact]
        if unsure and not is_told:
            raise ValueError(
                f"{table.named(sorted(unsure))} may hold values or some of the nodes' {dim} "
                f"coordinates; {OUTPUTS_ADVICE}"
            )
        return axes

    def _values(self, column: int) -> NDArray[np.float64]:
        values: NDArray[np.float64] = self._table.numbers[:, column].real
        return values

    def _tolerance(self, column: int) -> NDArray[np.float64]:
        if column not in self._tolerances:
            self._tolerances[column] = tolerance_of(self._table, column)
        return self._tolerances[column]

    def _coarseness(self, column: int) -> NDArray[np.float64]:
        """Return the column's last digit as a share of each axis."""
        tolerance = self._tolerance(column)
        return np.asarray(np.median(tolerance[:: len(tolerance) // 256 + 1]) / self._widths)

    def _has_digits(self, column: int) -> NDArray[np.bool_]:
        """Tell for each axis whether it may have been rounded to this. Zeros and ones are not."""
        size = np.abs(self._values(column)).max() / self._widths
        return np.asarray(self._coarseness(column) <= np.maximum(_COARSEST, size / 500))

    def _preference(self, column: int, axis: int) -> tuple[bool, bool]:
        """An output may equal a coordinate, or be a constant within the coordinate's range."""
        is_titled = is_coordinate_title(self._table.columns[column].title)
        return not is_titled, bool(self._coarseness(column)[axis] > _COARSEST)

    def _is_in_unit(self, column: int) -> bool:
        values = self._values(column)
        return bool(0 <= values.min() < 0.1 and 0.9 < values.max() <= 1)

    def _is_inside(self, column: int) -> bool:
        """Allow for a few faulty rows, and for rounding to three digits."""
        numbers = self._table.numbers[:, column]
        sample = numbers[:: len(numbers) // 256 + 1]
        margin = 0.05 * self._widths.max() + 0.01 * np.abs(self._box).max()
        low, high = self._box.min() - margin, self._box.max() + margin
        return not sample.imag.any() and ((low <= sample.real) & (sample.real <= high)).mean() > 0.8

    def _nodes(self, start: int, stop: int) -> NDArray[np.float64]:
        stop = min(stop, self._source.num_nodes)
        return points_in(self._design.domain, self._source, start, stop)

    def _likely_axes(self, columns: list[int]) -> dict[int, list[int]]:
        """Find, in a few rows, the axes with which each column mostly agrees, the best first."""
        count = self._source.num_nodes
        starts = range(0, count, max(16, count // 8))
        rows = np.concatenate([np.arange(start, min(start + 16, count)) for start in starts])
        nodes = np.concatenate([self._nodes(start, start + 16) for start in starts])
        likely = {}
        for column in columns:
            distances = np.abs(self._values(column)[rows, np.newaxis] - nodes)
            # Finding the printed digits takes time, which most outputs are spared.
            if not (
                np.median(distances, axis=0) <= self._widths / 8 + np.abs(nodes[0]) / 100
            ).any():
                continue
            rounding = self._tolerance(column)[rows, np.newaxis] * self._has_digits(column)
            limits = rounding + ECHO_TOLERANCE * self._widths
            shares = (distances <= limits).mean(axis=0)
            best = np.argsort(-shares, kind="stable")
            # On a sparse grid most coordinates are zero, so several axes may agree.
            if agreeing := best[shares[best] >= max(0.7, shares.max())].tolist():
                likely[column] = agreeing
        return likely

    def _wrong_rows(self, likely: dict[int, list[int]]) -> dict[tuple[int, int], list[int]]:
        """Return for each pair of a column and an axis the first row where they differ, if any."""
        wrong: dict[tuple[int, int], list[int]] = {(n, a): [] for n in likely for a in likely[n]}
        has_digits = {column: self._has_digits(column) for column in likely}
        step = NUMBERS_PER_BLOCK // self._source.dim
        for start in range(0, self._source.num_nodes if likely else 0, step):
            nodes, rows = self._nodes(start, start + step), slice(start, start + step)
            for column, axis in [pair for pair, found in wrong.items() if not found]:
                rounding = self._tolerance(column)[rows] * has_digits[column][axis]
                limits = rounding + ECHO_TOLERANCE * self._widths[axis]
                is_far = np.abs(self._values(column)[rows] - nodes[:, axis]) > limits
                wrong[column, axis] = (start + np.flatnonzero(is_far)[:1]).tolist()
        return wrong

    def _spread_like_nodes(self, columns: list[int]) -> dict[int, bool]:
        """Find the columns that are a coordinate once both are sorted, and if to every digit."""
        if not columns:
            return {}
        # With no more axes than the table has columns, this takes no more memory than the table.
        kept, step = len(self._table.columns), NUMBERS_PER_BLOCK // self._source.dim
        starts = range(0, self._source.num_nodes, step)
        nodes = np.concatenate([self._nodes(n, n + step)[:, :kept].copy() for n in starts])
        nodes.sort(axis=0)
        widths, probes = self._widths[:kept], slice(None, None, len(nodes) // 16 + 1)
        spread = {}
        for column in columns:
            values = np.sort(self._values(column))
            rough = np.abs(values[probes, np.newaxis] - nodes[probes]).max(axis=0)
            axis = int(np.argmin(rough / widths))
            if rough[axis] > widths[axis] / 8 + abs(values[0]) / 100:
                continue
            rounding = self._tolerance(column).max() * self._has_digits(column)[axis]
            gap = np.abs(values - nodes[:, axis]).max() - rounding
            if gap <= ECHO_TOLERANCE * widths[axis]:
                spread[column] = bool(gap <= 0)
        return spread

    def _first_wrong_row(
        self,
        suspects: list[int],
        likely: dict[int, list[int]],
        wrong: dict[tuple[int, int], list[int]],
    ) -> str:
        rows = [row for n in suspects if n in likely for row in wrong[n, likely[n][0]]]
        if not rows or any(column not in likely for column in suspects):
            in_order = {column: [axis] for axis, column in enumerate(suspects[: self._source.dim])}
            rows = [row for found in self._wrong_rows(in_order).values() for row in found]
        return self._table.name_row(min(rows, default=0))
