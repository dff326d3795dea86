"""A study: a sequence of points, which of them were asked for, and what came back."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_memory
from .._sampling.chunks import Chunk, finite_rows, put_rows, stretches
from .._sampling.task import describe_outputs, describe_point
from .points.matching import agree, match
from .points.sequence import PointSequence
from .probes import extend

MISSING, DONE, FAILED = 0, 1, 2
# Values that differ by less than this share are the same. A spreadsheet keeps 15 digits.
SAME_VALUE = 1e-14


class Study:
    """Runs are numbered from 0 by their place in the sequence. A study fits nothing."""

    def __init__(self, sequence: PointSequence) -> None:
        self.sequence = sequence
        self.num_asked = 0  # The sequence may hold more points than were handed out.
        self.last_asked: NDArray[np.intp] | None = None
        self.repeated_calls = 0  # Points of a vectorized call that raised, and was split up
        self.output_names: tuple[str, ...] | None = None
        self.revision = 0  # It rises whenever a value changes.
        self._status: NDArray[np.uint8] = np.zeros(0, np.uint8)
        self._values: NDArray[Any] | None = None

    @property
    def status(self) -> NDArray[np.uint8]:
        """MISSING, DONE or FAILED, for each point of the sequence."""
        self._status = _extended(self._status, self.sequence.num_points, MISSING)
        return self._status

    @property
    def values(self) -> NDArray[Any] | None:
        """A row for each point of the sequence, NaN unless DONE. None before the first value."""
        if self._values is not None:
            self._values = _extended(self._values, self.sequence.num_points, np.nan)
        return self._values

    @property
    def outputs(self) -> tuple[int, ...] | None:
        """The shape of one value, once there is one."""
        return None if self._values is None else self._values.shape[1:]

    @property
    def num_samples(self) -> int:
        """The number of runs that have ended, with a value or without."""
        return int(np.count_nonzero(self._status))

    def missing(self) -> NDArray[np.intp]:
        """Return the runs that were asked for and have not come back."""
        return np.flatnonzero(self.status[: self.num_asked] == MISSING)

    def failed(self) -> NDArray[np.intp]:
        return np.flatnonzero(self._status == FAILED)

    def gaps(self) -> list[tuple[int, int]]:
        """Return the ranges of all points that have not been run, asked for or not."""
        return stretches(self.status == MISSING)

    def points_of(self, runs: Any) -> NDArray[np.float64]:
        return self.sequence.points_of(np.asarray(runs, int))

    def ask(self, count: int | None) -> NDArray[np.intp]:
        """Return at most `count` missing runs, or new ones if none is missing."""
        runs, sequence = self.missing()[:count], self.sequence
        if not len(runs):
            in_stock = sequence.num_points - self.num_asked
            if count is not None and count > in_stock:
                require_memory(8.0 * count * (sequence.variables.dim + 3), f"{count:,} points")
                extend(sequence, count - in_stock)
            if sequence.num_points == self.num_asked:
                extend(sequence, None)
            runs = np.arange(self.num_asked, sequence.num_points)[:count]
            self.num_asked += len(runs)
        self.last_asked = runs
        return runs

    def agree(self, runs: Any, points: NDArray[np.float64]) -> NDArray[np.bool_]:
        """Tell for each row whether it is that run's point, as far as its digits go."""
        return agree(self.sequence.variables, points, self.points_of(runs))

    def match(
        self, points: NDArray[np.float64], values: NDArray[Any] | None = None
    ) -> NDArray[np.intp]:
        """Return the run of each point. Refuses one that was never asked for, or is ambiguous."""
        status, known = self.status, self.values

        def rank(row: int, run: int) -> int:
            if status[run] == MISSING:
                return 0
            if values is None or known is None or values.shape[1:] != known.shape[1:]:
                return 2
            is_same = _same(values[[row]], known[[run]], SAME_VALUE)[0]
            return 1 if is_same or not np.isfinite([values[row], known[run]]).any() else 2

        return match(self.sequence, self.num_asked, points, rank)

    def tell(self, runs: Any, values: NDArray[Any], tolerance: Any = SAME_VALUE) -> None:
        """Record a row of values for each run, or raise ValueError and change nothing.

        A row that is not finite marks a failed run, unless the run has a value. Values are the
        same if they differ by no more than the share `tolerance`, a number or one per value.
        """
        runs = np.asarray(runs, np.intp)
        unknown = (runs < 0) | (runs >= self.num_asked)
        if unknown.any():
            raise ValueError(f"run {runs[unknown][0]} was never asked for")
        finite = finite_rows(values)
        good, rows = runs[finite], values[finite]
        tolerance = np.broadcast_to(tolerance, values.shape)[finite]
        if len(good):
            self._require_outputs(rows)
            _, first, inverse = np.unique(good, return_index=True, return_inverse=True)
            slack = np.maximum(tolerance, tolerance[first[inverse]])
            self._require_same(good, rows, rows[first[inverse]], slack)
            is_known = self.status[good] == DONE
            if self.values is not None:
                told = good[is_known]
                self._require_same(told, rows[is_known], self.values[told], tolerance[is_known])
            new = first[~is_known[first]]
            if len(new):
                self._store(good[new], rows[new])
        self._mark_failed(runs[~finite])

    def put(self, chunk: Chunk) -> None:
        """Record what f has returned. Its outputs have been checked."""
        self.num_asked = max(self.num_asked, chunk.stop)
        finite = finite_rows(chunk.values)
        if finite.all():
            self._store(slice(chunk.start, chunk.stop), chunk.values)
            return
        runs = np.arange(chunk.start, chunk.stop)
        if finite.any():
            self._store(runs[finite], chunk.values[finite])
        self._mark_failed(runs[~finite])

    def _store(self, runs: slice | NDArray[np.intp], rows: NDArray[Any]) -> None:
        status, values = self.status, self.values
        if values is None:
            values = _extended(rows[:0], len(status), np.nan)
        self.revision += 1
        self._values = put_rows(values, runs, rows)
        status[runs] = DONE

    def _mark_failed(self, runs: NDArray[np.intp]) -> None:
        new = runs[self.status[runs] == MISSING]
        self.revision += bool(len(new))
        self.status[new] = FAILED

    def _require_outputs(self, rows: NDArray[Any]) -> None:
        if self.outputs is not None and rows.shape[1:] != self.outputs:
            raise ValueError(
                f"values has {describe_outputs(rows.shape[1:])} per point, "
                f"but the earlier runs have {describe_outputs(self.outputs)}"
            )

    def _require_same(
        self, runs: NDArray[np.intp], new: NDArray[Any], old: NDArray[Any], tolerance: Any
    ) -> None:
        same = _same(new, old, tolerance)
        if not same.all():
            row = int(np.argmin(same))
            point = describe_point(self.points_of(runs[[row]])[0])
            raise ValueError(
                f"two different values were told for {point} "
                f"(run {runs[row]}): {old[row]} and {new[row]}"
            )


def _same(new: NDArray[Any], old: NDArray[Any], tolerance: Any) -> NDArray[np.bool_]:
    with np.errstate(all="ignore"):
        close = np.abs(new - old) <= tolerance * np.maximum(np.abs(new), np.abs(old))
    rows: NDArray[np.bool_] = close.all(axis=tuple(range(1, close.ndim)))
    return rows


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
