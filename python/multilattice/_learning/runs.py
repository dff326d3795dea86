"""The one table of runs: their points, values and states. Nothing else in a study changes."""

from __future__ import annotations

import math
import threading
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_memory
from .._base.failure_codes import without_codes
from .._sampling.chunks import Chunk, finite_rows, put_rows, stretches
from .._sampling.task import describe_outputs, describe_point
from .points.matching import AskedPoints
from .points.sequence import PointSequence

# A run has failed if it came back without a value for some output. It keeps the others.
MISSING, DONE, FAILED = 0, 1, 2
# Values that differ by less than this share are the same. A spreadsheet keeps 15 digits.
SAME_VALUE = 1e-14


class Runs:
    """Runs are numbered from 0 by their place in the sequence. Hold `lock` while you use them."""

    def __init__(self, sequence: PointSequence) -> None:
        self.lock = threading.RLock()
        self.sequence = sequence
        self.num_asked = 0  # The sequence may hold more points than were handed out.
        self.last_asked: NDArray[np.intp] | None = None
        self.repeated_calls = 0  # Points of a vectorized call that raised, and was split up
        self.output_names: tuple[str, ...] | None = None
        self.failure_codes: tuple[float, ...] = ()
        self._changes: list[int] = []  # The first run of each change
        self._status: NDArray[np.uint8] = np.zeros(0, np.uint8)
        self._values: NDArray[Any] | None = None
        self._asked_points = AskedPoints(sequence)

    @property
    def revision(self) -> int:
        """It rises with each change of a value or a state."""
        return len(self._changes)

    def first_change(self, revision: int) -> float:
        """Return the first run that has changed since then, or infinity."""
        return min(self._changes[revision:], default=math.inf)

    @property
    def status(self) -> NDArray[np.uint8]:
        """MISSING, DONE or FAILED, for each point of the sequence."""
        self._status = _extended(self._status, self.sequence.num_points, MISSING)
        return self._status

    @property
    def values(self) -> NDArray[Any] | None:
        """A row for each point of the sequence, with NaN for a gap. None before the first value."""
        if self._values is not None:
            self._values = _extended(self._values, self.sequence.num_points, np.nan)
        return self._values

    @property
    def outputs(self) -> tuple[int, ...] | None:
        """The shape of one value, once there is one."""
        return None if self._values is None else self._values.shape[1:]

    @property
    def value_range(self) -> NDArray[np.float64] | None:
        """The least and the greatest value of each output, if they are real."""
        if (values := self._values) is None or np.iscomplexobj(values):
            return None
        return np.array([np.fmin.reduce(values), np.fmax.reduce(values)])

    @property
    def num_samples(self) -> int:
        """The number of runs that have ended, with a value or without."""
        return int(np.count_nonzero(self._status))

    def missing(self) -> NDArray[np.intp]:
        """Return the runs that were asked for and have not come back."""
        return np.flatnonzero(self.status[: self.num_asked] == MISSING)

    def failed(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._status == FAILED)

    def not_run(self) -> list[tuple[int, int]]:
        """Return the ranges of all points that have not come back, asked for or not."""
        return stretches(self.status == MISSING)

    def ask(self, count: int | None) -> NDArray[np.intp]:
        """Return at most `count` missing runs, or new ones if none is missing."""
        runs, sequence = self.missing()[:count], self.sequence
        if not len(runs):
            in_stock = sequence.num_points - self.num_asked
            if count is not None and count > in_stock:
                require_memory(8.0 * count * (sequence.variables.dim + 3), f"{count:,} points")
                sequence.extend(count - in_stock)
            if sequence.num_points == self.num_asked:
                sequence.extend(None)
            runs = np.arange(self.num_asked, sequence.num_points)[:count]
            self.num_asked += len(runs)
        self.last_asked = runs
        return runs

    def match(self, points: NDArray[np.float64], values: NDArray[Any]) -> NDArray[np.intp]:
        """Return the run of each point. Refuses one that was never asked for, or is ambiguous."""
        status, known = self.status, self.values

        def rank(row: int, run: int) -> int:
            if status[run] == MISSING:
                return 0
            if known is None or values.shape[1:] != known.shape[1:]:
                return 2
            is_gap = np.isnan(known[run])
            is_same = np.where(is_gap, ~np.isfinite(values[row]), _same(values[row], known[run]))
            return 1 if is_same.all() else 2

        return self._asked_points.match(points, self.num_asked, rank)

    def tell(self, runs: NDArray[np.intp], values: NDArray[Any]) -> None:
        """Record a row of values for each run, or raise ValueError and change nothing.

        An entry that is not finite is a gap, and takes no value away. A failed run may be told
        anew. A whole row stands against one with a gap, and must agree with any other whole row.
        """
        unknown = (runs < 0) | (runs >= self.num_asked)
        if unknown.any():
            raise ValueError(f"run {runs[unknown][0]} was never asked for")
        is_known = np.isfinite(values)
        if is_known.any():
            self._require_outputs(values)
            self._store(*self._merged(runs, np.where(is_known, values, np.nan)))
        self._mark_failed(runs)

    def put(self, chunk: Chunk) -> None:
        """Record what f has returned. Its outputs have been checked."""
        self.num_asked = max(self.num_asked, chunk.stop)
        runs, is_known = np.arange(chunk.start, chunk.stop), np.isfinite(chunk.values)
        if is_known.any():
            self._store(runs, np.where(is_known, chunk.values, np.nan))
        self._mark_failed(runs)

    def ask_new(self, count: int) -> NDArray[np.intp]:
        """Return so many runs that are on no lattice, whatever is missing."""
        require_memory(8.0 * count * (self.sequence.variables.dim + 3), f"{count:,} points")
        self.drop_stock()
        self.sequence.add_loose(count)
        self.last_asked = np.arange(self.num_asked, self.sequence.num_points)
        self.num_asked += count
        return self.last_asked

    def add(self, points: NDArray[np.float64], values: NDArray[Any], *, keep_stock: bool) -> None:
        """Append runs at any points, or raise ValueError and change nothing."""
        if np.isfinite(values).any():
            if self.outputs is not None and math.prod(self.outputs) == values[0].size == 1:
                values = values.reshape(-1, *self.outputs)  # A series and a column are the same.
            self._require_outputs(values)
        if not keep_stock:
            self.drop_stock()
        start = self.sequence.num_points
        self.sequence.add_given(points)
        self.put(Chunk(start, values))

    def drop_stock(self) -> None:
        """Forget the points that were never handed out, so that others can take their place."""
        if (count := self.num_asked) < self.sequence.num_points:
            self.sequence.cut(count)
            self._status, self._asked_points = self._status[:count], AskedPoints(self.sequence)
            self._values = None if self._values is None else self._values[:count]

    def set_failure_codes(self, codes: tuple[float, ...]) -> None:
        """Turn the stored values that are codes into gaps. Whoever adds values must do the same."""
        self.failure_codes = codes
        if (values := self.values) is None:
            return
        kept = without_codes(values, codes)
        if len(changed := np.flatnonzero(~_by_row(np.isnan(kept) == np.isnan(values)))):
            self._changes.append(int(changed[0]))
            self._values = kept if np.isfinite(kept).any() else None
            self.status[changed] = FAILED

    def _merged(
        self, runs: NDArray[np.intp], values: NDArray[Any]
    ) -> tuple[NDArray[np.intp], NDArray[Any]]:
        """Return the distinct runs that gain a value, and all their values."""
        distinct, inverse = np.unique(runs, return_inverse=True)
        shape = (len(distinct), *values.shape[1:])
        stored = np.full(shape, np.nan) if self.values is None else self.values[distinct]
        merged = stored.astype(np.result_type(stored, values))
        # Of several rows for one run, a whole one has the last word.
        order = np.argsort(finite_rows(values), kind="stable")
        rows, *outputs = np.nonzero(~np.isnan(values[order]))
        merged[inverse[order[rows]], *outputs] = values[order[rows], *outputs]
        is_done = self.status[distinct] == DONE
        merged[is_done] = stored[is_done]
        is_wrong = finite_rows(values) & ~_by_row(_same(values, merged[inverse]))
        if is_wrong.any():
            row = int(np.argmax(is_wrong))
            point = describe_point(self.sequence.points_of(runs[[row]])[0])
            raise ValueError(
                f"two different values were told for {point} "
                f"(run {runs[row]}): {values[row]} and {merged[inverse[row]]}"
            )
        is_new = ~_by_row((merged == stored) | np.isnan(merged))
        return distinct[is_new], merged[is_new]

    def _store(self, runs: NDArray[np.intp], rows: NDArray[Any]) -> None:
        if len(runs):
            status, values = self.status, self.values
            if values is None:
                values = _extended(rows[:0], len(status), np.nan)
            self._changes.append(int(runs[0]))
            self._values = put_rows(values, runs, rows)
            status[runs[finite_rows(rows)]] = DONE

    def _mark_failed(self, runs: NDArray[np.intp]) -> None:
        if len(new := runs[self.status[runs] == MISSING]):
            self._changes.append(int(new.min()))
            self.status[new] = FAILED

    def _require_outputs(self, rows: NDArray[Any]) -> None:
        if self.outputs is not None and rows.shape[1:] != self.outputs:
            raise ValueError(
                f"values has {describe_outputs(rows.shape[1:])} per point, "
                f"but the earlier runs have {describe_outputs(self.outputs)}"
            )


def _same(new: NDArray[Any], old: NDArray[Any]) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        return np.asarray(np.abs(new - old) <= SAME_VALUE * np.maximum(np.abs(new), np.abs(old)))


def _by_row(marks: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.asarray(marks.all(axis=tuple(range(1, marks.ndim))))


def _extended(array: NDArray[Any], length: int, filler: float) -> NDArray[Any]:
    if len(array) >= length:
        return array
    shape = (length, *array.shape[1:])
    nbytes = float(math.prod(shape)) * array.itemsize
    if nbytes > 2**20:  # Looking up the free memory takes longer than a small step.
        require_memory(nbytes, f"the values of {length:,} samples")
    longer = np.full(shape, filler, array.dtype)
    longer[: len(array)] = array
    return longer
