"""The values at a design's nodes, from a table that may also count rows and repeat the nodes."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._fixed.design import Design, node_source, points_in
from .columns import MIN_ROWS, OUTPUTS_ADVICE, are_whole, is_coordinate_title, is_counter
from .status import name_failure, read_status
from .table import Table

# However many digits it has, a coordinate counts as the node within this share of the domain.
ECHO_TOLERANCE = 1e-3
NUMBERS_PER_BLOCK = 2**18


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
    source, (rows, width) = node_source(design), table.numbers.shape
    count = source.num_nodes
    if rows != count:
        if (rows, width) == (1, count) and outputs is None:
            return TableSamples(table.numbers[0], "one row, with a value for each node")
        if (count, width) == (1, 1) and outputs is None:
            return TableSamples(table.numbers.T, "one column, with the outputs at the only node")
        raise ValueError(f"it has {rows:,} rows of values, but the design has {count:,} nodes")
    if table.array_shape is not None and len(table.array_shape) > 2 and outputs is None:
        return TableSamples(table.numbers.reshape(table.array_shape), "an array of values")

    chosen = None if outputs is None else table.select(outputs)
    others = [column for column in range(width) if column not in (chosen or ())]
    axes = _coordinates(table, design, others, is_told=chosen is not None)
    counters = [n for n in others if n not in axes and width > 1 and _is_numbering(table, n)]
    others = [column for column in others if column not in axes and column not in counters]
    status, failed = read_status(table, others, is_told=chosen is not None)
    if failed.any():
        raise ValueError(f"{name_failure(table, status, failed)}; a design needs all its values")
    if chosen is None:
        chosen = [column for column in others if table.columns[column] not in status]
        if not chosen:
            held = "the nodes themselves" if axes else "the numbers of the rows"
            raise ValueError(
                f"it holds {held}, not the values at the nodes, in {table.named()}; "
                f"if that is not so, {OUTPUTS_ADVICE}"
            )
        _check_counters(table, counters, is_order_known=len(axes) >= source.dim)

    roles = {column: f"coordinate {axis + 1}" for column, axis in axes.items()}
    if list(axes.values()) == list(range(source.dim)):
        roles = dict.fromkeys(axes, "the nodes")
    roles |= dict.fromkeys(counters, "row numbers, ignored") | dict.fromkeys(chosen, "values")
    values = table.values(chosen)[:, 0 if len(chosen) == 1 else slice(None)]
    return TableSamples(values, table.describe(roles, status), table.name_row)


def _is_numbering(table: Table, column: int) -> bool:
    """The numbers of a cluster's jobs rise in uneven steps."""
    values = table.numbers[:, column]
    may_be_jobs = not table.titles[column] and len(values) >= 4 * MIN_ROWS and are_whole(values)
    return bool(may_be_jobs and (np.diff(values.real) > 0).all()) or is_counter(table, column)


def _check_counters(table: Table, counters: list[int], *, is_order_known: bool) -> None:
    """Without coordinates, a counter is all that tells of the rows' order."""
    falls = {n: np.flatnonzero(np.diff(table.real(n)) <= 0) for n in counters}
    # The row labels of pandas are in disorder once the table is sorted by its run numbers.
    is_sorted = any(not len(falls[n]) and table.titles[n] for n in counters)
    for column in counters:
        is_excused = is_order_known or (is_sorted and table.titles[column] == "")
        if len(falls[column]) and not is_excused:
            raise ValueError(
                f"{table.named([column])} seems to number the rows, but is out of order in "
                f"{table.place(falls[column][0] + 1)}; sort the rows by it or, if they are in the "
                f"order of the nodes, {OUTPUTS_ADVICE}"
            )


def _coordinates(
    table: Table, design: Design, columns: list[int], *, is_told: bool
) -> dict[int, int]:
    """Map the columns that repeat a coordinate to its axis. Raises where that is in doubt."""
    (count, width), dim = table.numbers.shape, node_source(design).dim
    box = np.tile([0.0, 1.0], (dim, 1)) if design.domain is None else design.domain
    widths, values = box[:, 1] - box[:, 0], table.real
    inside = [n for n in columns if (width > 1 or dim == 1) and _is_inside(table, n, box)]
    titled = [n for n in columns if is_coordinate_title(table.titles[n])]
    # Zeros and ones are too coarse to be rounded coordinates.
    steps = {n: np.median(table.tolerance(n)[:: count // 256 + 1]) for n in inside}
    has_digits = {n: steps[n] <= np.maximum(widths / 8, abs(values(n)).max() / 500) for n in inside}

    def is_far(column: int, axis: Any, nodes: NDArray[Any], rows: Any = slice(None)) -> Any:
        rounding = table.tolerance(column)[rows] * has_digits[column][axis]
        return np.abs(values(column)[rows] - nodes) > rounding + ECHO_TOLERANCE * widths[axis]

    # A few rows show which axes to try. On a sparse grid, most of which is zero, they are several.
    starts, likely = range(0, count, max(16, count // 8)), {}
    rows = np.concatenate([np.arange(start, min(start + 16, count)) for start in starts])
    probes = _nodes(design, starts, 16, slice(None))
    for column in inside:
        shares = (~is_far(column, slice(None), probes, rows[:, np.newaxis])).mean(axis=0)
        likely[column] = np.flatnonzero(shares >= max(0.7, shares.max())).tolist()
    kept = sorted(set(range(min(width, dim))).union(*likely.values())) if inside else []
    step = NUMBERS_PER_BLOCK // dim
    whole = _nodes(design, range(0, count if kept else 1, step), step, kept)
    nodes = dict(zip(kept, whole.T, strict=True))
    wrong = {
        n: {a: np.flatnonzero(is_far(n, a, nodes[a]))[:1].tolist() for a in agreeing}
        for n, agreeing in likely.items()
        if agreeing
    }
    axes: dict[int, int] = {}
    # An output may equal a coordinate, or be a constant within the coordinate's range.
    for n in sorted(wrong, key=lambda n: (n not in titled, steps[n] > widths[likely[n][0]] / 8)):
        if free := [a for a in likely[n] if not wrong[n][a] and a not in axes.values()]:
            axes[n] = free[0]
    if len(axes) == dim or count < MIN_ROWS or width == 1 < dim:
        return dict(sorted(axes.items())) if len(axes) == dim else {}

    # Coordinates in the wrong order are those of the nodes once both are sorted.
    suspects, unsure = set(axes), [n for n in axes if n not in titled]
    ordered, few = np.sort(whole[:, :width], axis=0), slice(None, None, count // 16 + 1)
    for column in [n for n in inside if n not in axes and width > 1]:
        own = np.sort(values(column))
        rough = np.abs(own[few, np.newaxis] - ordered[few]).max(axis=0)
        axis = int(np.argmin(rough / widths[:width]))
        rounding = table.tolerance(column).max() * has_digits[column][axis]
        gap = np.abs(own - ordered[:, axis]).max() - rounding
        is_spread = rough[axis] <= widths[axis] / 8 + abs(own[0]) / 100
        unsure += [column] * bool(is_spread and gap <= 0)
        is_near = own[0] < own[-1] and any(wrong.get(column, {}).values())
        if is_near or (is_spread and gap <= ECHO_TOLERANCE * widths[axis]):
            suspects.add(column)
    is_unit = {n: 0 <= values(n).min() < 0.1 and 0.9 < values(n).max() <= 1 for n in titled}
    if len(titled) >= dim and not is_told and all(n in inside or is_unit[n] for n in titled):
        suspects.update(titled)
    if len(suspects) >= dim and width > dim:
        first = min((row for n in suspects & {*wrong} for row in wrong[n][likely[n][0]]), default=0)
        which = f"{table.name_row(first)} is" if suspects <= {*wrong} else "most rows are"
        raise ValueError(
            f"{table.named(sorted(suspects))} should hold the coordinates, but {which} not at the "
            "design's node; the rows must be this design's nodes, in their order"
            + ("" if is_told else ". If those are values too, list all with --outputs")
        )
    if unsure and not is_told:
        raise ValueError(
            f"{table.named(sorted(unsure))} may hold values or some of the nodes' {dim} "
            f"coordinates; {OUTPUTS_ADVICE}"
        )
    return dict(sorted(axes.items()))


def _is_inside(table: Table, column: int, box: NDArray[np.float64]) -> bool:
    """Allow for a few faulty rows, and for rounding to three digits."""
    sample = table.numbers[:: len(table.numbers) // 256 + 1, column]
    margin = 0.05 * np.ptp(box, axis=1).max() + 0.01 * np.abs(box).max()
    is_within = (box.min() - margin <= sample.real) & (sample.real <= box.max() + margin)
    return not sample.imag.any() and is_within.mean() > 0.8


def _nodes(design: Design, starts: range, size: int, axes: Any) -> NDArray[np.float64]:
    """Return some coordinates of the `size` nodes from each start."""
    source = node_source(design)
    ends = ((start, min(start + size, source.num_nodes)) for start in starts)
    return np.concatenate([points_in(design.domain, source, *end)[:, axes] for end in ends])
