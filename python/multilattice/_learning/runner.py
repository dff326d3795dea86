"""The demand of a study: its missing runs, within a budget, some of which may fail."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NoReturn

import numpy as np

from .._base.failure_codes import spelled, without_codes
from .._base.warn import warn
from .._sampling.checkpoint import Checkpoint
from .._sampling.chunks import Chunk, Ranges, finite_rows
from .._sampling.executors import Pool
from .._sampling.jobs import Failure, Job, Report
from .._sampling.loop import Sampling
from .._sampling.task import POINTWISE_HINT, Task
from .._sampling.worker_errors import result_of
from .advice import describe_failed_regions
from .runs import DONE, Runs
from .storage import describe_problem

# After this many failures without a value between them, f is suspected of always failing.
PATIENCE = 40
# Once a vectorized call has raised, calls are kept so short that about one in so many does.
CALLS_PER_RAISE = 20


class Runner:
    """Calls f for a study. `advance` is told the number of runs in each arriving chunk."""

    is_busy = False
    outlives_errors = True

    def __init__(
        self,
        runs: Runs,
        task: Task,
        pool: Pool,
        store: Checkpoint | None,
        max_samples: int,
        advance: Callable[[int], object],
    ) -> None:
        self._runs, self._task, self._pool = runs, task, pool
        self._store, self._advance = store, advance
        self._sampling = Sampling(task, pool)
        self.room = max(0, max_samples - runs.num_samples - runs.repeated_calls)
        self.unassigned = 0
        self._waiting = Ranges()
        self._successes = self._failures = self._raised_calls = 0
        self._first_failure: Failure | None = None
        self._last_failure: Failure | None = None
        # Failures count only once f has shown that it works. A mended f gets these points again.
        self._is_working = False
        self._unproven: list[Chunk] = []

    def sample_missing(self) -> None:
        """Run every point of the sequence that has not been run, as far as the budget goes."""
        runs, sequence = self._runs, self._runs.sequence
        with runs.lock:
            if not sequence.num_points and not sequence.spend(self.room):
                sequence.grow()
        successes, failures = self._successes, self._failures
        self._sample()
        while not (runs.status == DONE).any():  # Nothing can be fitted yet.
            with runs.lock:
                if not sequence.grow(self.room):
                    self._give_up(self._failures)
            self._sample(start=sequence.batches[-1].start)
        if self._unproven:
            self._accept_failures()
        # A whole batch covers the whole domain, so f has broken down since the last.
        lost = self._failures - failures
        if self._successes == successes > 0 and lost >= 2 * PATIENCE and self.room:
            self._give_up(lost)

    def _sample(self, start: int = 0) -> None:
        with self._runs.lock:
            ranges = [
                (max(first, start), stop) for first, stop in self._runs.not_run() if stop > start
            ]
        self._waiting = Ranges(ranges)
        self.unassigned = sum(stop - start for start, stop in ranges)
        self._record_problem()
        self._sampling.run(self)
        self._record_problem()

    def _record_problem(self) -> None:
        if self._store is not None:
            self._store.record(describe_problem(self._runs))

    def warn_of_failures(self) -> None:
        with self._runs.lock:
            count, regions = len(self._runs.failed()), describe_failed_regions(self._runs)
        if count and self._task.skips_failures:
            cause = "All are from an earlier run"
            if self._first_failure is not None:
                error = self._first_failure.error
                notes = "".join(f"\n{note}" for note in getattr(error, "__notes__", ()))
                notes = notes.replace(f" {POINTWISE_HINT}.", "")  # f works at other points.
                cause = (
                    f"The first cause was {type(error).__name__}: {str(error).rstrip('.')}.{notes}"
                )
            total = self._runs.num_samples
            caveat = "".join(f"{region[0].upper()}{region[1:]}. " for region in regions)
            warn(f"f failed at {count} of {total} points, which were left out. {caveat}{cause}")
        elif regions:
            warn(regions[0])

    def next_job(self, size: int) -> Job | None:
        if not self._waiting or not self.room:
            return None
        task, size = self._task, min(size, self.room)
        if task.skips_failures and task.vectorized:
            # A call that raises is made again in parts, and the budget pays for both.
            size = min(size, task.call_size, self.room // 2, max(4, self._successes // 8))
            if self._raised_calls:
                size = min(size, self._successes // (CALLS_PER_RAISE * self._raised_calls))
        if task.skips_failures and not self._is_working:
            size = min(size, 4)
        start, stop = self._waiting.take(max(1, size))
        self.unassigned -= stop - start
        self.room -= stop - start
        with self._runs.lock:
            self._runs.num_asked = max(self._runs.num_asked, stop)
        return Job(task, start, stop)

    def take(self, report: Report) -> None:
        chunk, failure = self._with_codes_as_failures(report)
        count = len(chunk.values)
        self._raised_calls += report.raised
        if report.raised and count > 1:
            self._split(chunk.start, chunk.stop)
            return
        successes = count if failure is None else int(finite_rows(chunk.values).sum())
        self._successes += successes
        self._failures += count - successes
        if failure and (self._first_failure is None or failure.node < self._first_failure.node):
            self._first_failure = failure
        self._last_failure = failure
        self._advance(count)
        if successes:
            self.keep(chunk)
            self._accept_failures()
        elif self._is_working:
            self.keep(chunk)
        else:
            self._unproven.append(chunk)
            if self._failures >= PATIENCE:
                if not self._repeats_a_success():
                    self._give_up(self._failures)
                self._accept_failures()

    def keep(self, chunk: Chunk) -> None:
        values = without_codes(chunk.values, self._runs.failure_codes)
        if values is not chunk.values:  # From a run that is failing, so a rerun tries them again.
            for part in replace(chunk, values=values).finite_parts():
                self.keep(part)
            return
        with self._runs.lock:
            shape, outputs = values.shape[1:], self._runs.outputs
            if outputs is not None and shape != outputs:
                if finite_rows(values).any():
                    self._task.require_shape(chunk.start, shape, outputs)
                chunk = replace(chunk, values=np.full(len(values), np.nan))  # Only failed runs
            self._runs.put(chunk)
        if self._store is not None:
            self._store.append(chunk)

    def proceed(self, wake: Callable[[Any], None]) -> bool:
        return False

    def _with_codes_as_failures(self, report: Report) -> tuple[Chunk, Failure | None]:
        told = report.chunk.values
        chunk = replace(report.chunk, values=without_codes(told, self._runs.failure_codes))
        if chunk.values is told or report.failure:
            return chunk, report.failure
        where = tuple(np.argwhere(np.isnan(chunk.values))[0].tolist())
        node, code = chunk.start + where[0], spelled(float(told[where].real))
        cause = f"f returned the failure code {code} at {self._task.describe(node)}"
        if self._task.skips_failures:
            return chunk, Failure(node, ValueError(cause))
        raise ValueError(f'{cause}. To go on without such runs, pass on_failure="skip"')

    def _split(self, start: int, stop: int) -> None:
        self._runs.repeated_calls += stop - start
        self.unassigned += stop - start
        step = math.isqrt(stop - start) if stop - start > CALLS_PER_RAISE else 1
        firsts = reversed(range(start, stop, step))
        self._waiting.extendleft((first, min(first + step, stop)) for first in firsts)

    def _accept_failures(self) -> None:
        self._is_working = True
        while self._unproven:
            self.keep(self._unproven.pop())

    def _repeats_a_success(self) -> bool:
        """Tell a broken f from neighbouring points in a region that fails, by an earlier run."""
        run = int(np.argmax(self._runs.status == DONE))
        if self._runs.status[run] != DONE or not self.room:
            return False
        self.room -= 1
        self._runs.repeated_calls += 1
        report = result_of(self._pool.submit(Job(self._task, run, run + 1).run))
        return self._with_codes_as_failures(report)[1] is None

    def _give_up(self, count: int) -> NoReturn:
        failure = self._last_failure if self._is_working else self._first_failure
        if failure is None:
            raise ValueError("every run so far has failed, and max_samples leaves room for no more")
        failure.error.add_note(f"f failed at {count:,} points in a row, so the run was ended.")
        raise failure.error
