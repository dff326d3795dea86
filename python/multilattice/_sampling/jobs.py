"""Call the user's function on one range of nodes, here or on a worker."""

from __future__ import annotations

import math
import time
import traceback
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .chunks import Chunk, put_rows
from .task import POINTWISE_HINT, Task
from .worker_errors import WorkerError

# The attribute under which an exception carries its job's finished samples out of a worker.
_FINISHED = "_multilattice_finished"


@dataclass(frozen=True, eq=False)
class Failure:
    """Why f gave no value at a node."""

    node: int
    error: Exception

    def __reduce__(self) -> tuple[Any, ...]:
        carrier = WorkerError.carrying(self.error)
        if frames := traceback.format_tb(self.error.__traceback__):
            carrier.add_note(f"On the worker:\n{''.join(frames).rstrip()}")
        return _arrived_failure, (self.node, carrier)


def _arrived_failure(node: int, carrier: WorkerError) -> Failure:
    return Failure(node, carrier.unpacked())


@dataclass(frozen=True, eq=False)
class Report:
    """What a job found. If all its nodes failed, the rows of its chunk may have any shape."""

    chunk: Chunk
    failure: Failure | None = None  # The first that was skipped
    raised: bool = False  # A vectorized call failed as a whole, so any of its nodes is to blame.
    squeezed: bool = False  # The outputs of a single point came without their row axis.


class Job:
    """The nodes `start` to `stop - 1` of a task. Their values go into `out` if it can hold them.

    Another thread may read `finished`, and set `is_withdrawn` to end the job after this call of f.
    """

    def __init__(self, task: Task, start: int, stop: int, out: NDArray[Any] | None = None) -> None:
        self.task, self.start, self.stop = task, start, stop
        self.is_withdrawn = False
        self._values: NDArray[Any] = np.empty(0) if out is None else out
        self._filled = 0  # The rows of _values that a vectorized f has answered
        self._rows: list[Any] = []  # The answers of a pointwise f; None where it gave no number
        self._shape: tuple[int, ...] | None = None  # Of the answers without a gap
        self._failure: Failure | None = None
        self._raised = self._squeezed = self._was_sent = False

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _was_sent=True)

    def run(self) -> Report:
        """Call f. An exception takes the finished samples with it, for `finished_before`."""
        began, task = time.perf_counter(), self.task
        call = self._call_once if task.vectorized else self._call_per_point
        try:
            for first in range(self.start, self.stop, task.call_size):
                if not self.is_withdrawn:
                    call(first, task.points(first, min(first + task.call_size, self.stop)))
            chunk = Chunk(self.start, self.finished().values, time.perf_counter() - began)
            return Report(chunk, self._failure, self._raised, self._squeezed)
        except BaseException as error:
            if not self._was_sent or type(error) in (KeyboardInterrupt, SystemExit):
                vars(error)[_FINISHED] = self.finished()
                raise
            carrier = WorkerError.carrying(error)
        vars(carrier)[_FINISHED] = self.finished()
        raise carrier  # Out here it has no context, which Dask would pickle too.

    def finished(self) -> Chunk:
        """Return the samples so far."""
        filled, rows = self._filled, self._rows[:]
        if self.task.vectorized:
            return Chunk(self.start, self._values[:filled])
        if self._failure is not None:
            shape = self._shape
            if shape is None:
                shape = next((row.shape for row in rows if row is not None), ())
            # What f returns when it fails need not have the shape of its values.
            gap = np.full(shape, np.nan)
            rows = [gap if row is None or np.shape(row) != shape else row for row in rows]
        return Chunk(self.start, np.array(rows))

    def _call_once(self, start: int, points: NDArray[np.float64]) -> None:
        task, count, shape = self.task, len(points), points.shape
        try:
            answer = task.f(points)
            if answer is None:
                raise task.no_number(answer, start)
        except Exception as error:
            if self._failure is None:
                hint = _arguments_hint(error) or f" {POINTWISE_HINT}." * (count == 1)
                error.add_note(
                    f"f was called with an array of shape {shape}, whose first row is "
                    f"{task.describe(start)}.{hint}"
                )
            self._fail(start, error)
            self._raised = True
            self._append(start, np.full(count, np.nan), has_value=False)
            return
        values = task.as_numbers(answer, start)
        if task.skips_failures and values.ndim == 0 and not np.isfinite(values):
            self._raised, values = True, np.full(count, values)  # One NaN for the whole call
        rows = task.as_rows(answer, values, count)
        self._squeezed = rows.ndim > values.ndim > 0
        finite = np.isfinite(rows)
        is_complete = bool(finite.all())
        self._append(start, rows, has_value=is_complete or bool(finite.any()))
        if not is_complete:
            self._fail(start + int(np.argwhere(~finite)[0, 0]), task.not_finite(start, rows))

    def _append(self, start: int, rows: NDArray[Any], *, has_value: bool) -> None:
        if self._values.size == 0:
            self._values = np.empty((self.stop - self.start, *rows.shape[1:]), rows.dtype)
        if has_value:
            self.task.require_shape(start, rows.shape[1:], self._values.shape[1:])
        where = slice(self._filled, self._filled + len(rows))
        self._values = put_rows(self._values, where, rows if has_value else np.array(np.nan))
        self._filled = where.stop

    def _call_per_point(self, start: int, points: NDArray[np.float64]) -> None:
        f, rows = self.task.f, self._rows
        for node, point in enumerate(points, start):
            if self.is_withdrawn:
                return
            try:
                value = f(point)
            except Exception as error:
                if self._failure is None:
                    error.add_note(
                        f"f was called at {self.task.describe(node)}.{_arguments_hint(error)}"
                    )
                self._fail(node, error)
                rows.append(None)
                continue
            is_plain = isinstance(value, float) and self._shape == () and math.isfinite(value)
            rows.append(value if is_plain else self._checked(node, value))

    def _checked(self, node: int, answer: object) -> NDArray[Any] | None:
        task = self.task
        value = task.as_numbers(answer, node).copy()  # f may reuse its output array.
        if value.size == 0:
            raise ValueError(f"f returned an empty array at {task.describe(node)}")
        if not np.isfinite(value).all():
            if self._failure is None and answer is None:
                self._fail(node, task.no_number(answer, node))
            elif self._failure is None:
                self._fail(node, task.not_finite(node, value[np.newaxis]))
            return value if np.isfinite(value).any() else None
        if self._shape is None:
            self._shape = value.shape
        task.require_shape(node, value.shape, self._shape)
        return value

    def _fail(self, node: int, error: Exception) -> None:
        if not self.task.skips_failures:
            raise error
        self._failure = self._failure or Failure(node, error)


def _arguments_hint(error: Exception) -> str:
    if isinstance(error, TypeError) and "required positional argument" in str(error):
        return " It gets one array: for an f with an argument per variable, pass lambda x: f(*x.T)."
    if "only integers, slices" in str(error) or "ndarray' object has no attribute" in str(error):
        return " It gets an array without names, with the variables in order: a, b = x.T."
    return ""


def finished_before(error: BaseException) -> Chunk | None:
    """Take from an exception the samples that its job had finished."""
    chunk: Chunk | None = vars(error).pop(_FINISHED, None)
    return chunk
