"""The one sampling loop: jobs go out to a pool, and their reports come back in any order."""

from __future__ import annotations

import contextlib
import queue
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, Protocol

from .chunk_sizes import ChunkSizer
from .chunks import Chunk
from .executors import Pool
from .jobs import Job, Report, finished_before
from .task import Task
from .worker_errors import result_of

# How often a waiting loop looks for new workers, and for futures that ended without a call back.
POLL_SECONDS = 0.5
# After Ctrl-C the workers get this long to hand in what they have.
GRACE_SECONDS = 0.5


class Demand(Protocol):
    """Which nodes are wanted, and where their values go."""

    @property
    def unassigned(self) -> int:
        """The number of wanted nodes that have no job yet."""

    @property
    def outlives_errors(self) -> bool:
        """Whether `keep` is of any use."""

    @property
    def is_busy(self) -> bool:
        """Whether work that `proceed` began is still going on."""

    def next_job(self, size: int) -> Job | None:
        """Return a job of at most `size` nodes, unless none is wanted at present."""

    def take(self, report: Report) -> None:
        """Receive the report of a job."""

    def keep(self, chunk: Chunk) -> None:
        """Save finite samples from a run that is failing. Some may have been taken already."""

    def proceed(self, wake: Callable[[Any], None]) -> bool:
        """Use the values so far, and tell whether that changed anything.

        Work that goes on in the background calls `wake` when it ends.
        """


class Sampling:
    """Runs a task on a pool, for one demand after another."""

    def __init__(self, task: Task, pool: Pool) -> None:
        self._task, self._pool = task, pool
        # An f that runs a program per point asks for chunks of one, each stored as it finishes.
        limit = getattr(task.f, "max_chunk", None)
        self._sizer = ChunkSizer(
            vectorized=task.vectorized, limit=limit if isinstance(limit, int) else None
        )
        self._backlog = 0
        self._in_flight: dict[Job, Future[Report] | None] = {}
        self._wake_ups: queue.SimpleQueue[Any] = queue.SimpleQueue()
        # m numbers for one point are m outputs, or come from an f that misreads its input. A call
        # with neither 1 nor m points tells. Until then, the likeliest mistakes are not stored.
        self._squeezed_length: int | None = None
        self._rows_are_proven = False
        self._doubtful: list[Report] = []

    def run(self, demand: Demand) -> None:
        """Return when the demand is met."""
        try:
            while True:
                self._submit(demand)
                if demand.proceed(self._wake_ups.put):
                    continue
                if self._in_flight or demand.is_busy:
                    self._wait(POLL_SECONDS)
                    self._collect(demand)
                elif self._doubtful:
                    self._trust_the_doubtful(demand)
                else:
                    return
        except BaseException as error:
            try:
                self._rescue(demand, error)
            finally:
                finished_before(error)
                self._cancel_all()
            raise

    def _submit(self, demand: Demand) -> None:
        capacity, wake = self._pool.capacity(), self._wake_ups.put
        while len(self._in_flight) < capacity + self._backlog:
            if len(self._in_flight) >= capacity and not self._wake_ups.empty():
                return  # A finished job comes before the backlog.
            size = self._sizer.size_for(demand.unassigned, capacity)
            if self._squeezed_length is not None and not self._rows_are_proven:
                size, self._squeezed_length = (3 if self._squeezed_length == 2 else 2), None
            job = demand.next_job(size)
            if job is None:
                return
            self._in_flight[job] = None
            future = self._in_flight[job] = self._pool.submit(job.run)
            future.add_done_callback(lambda _: wake(None))

    def _wait(self, seconds: float) -> None:
        """Sleep until some future has ended since the last call."""
        with contextlib.suppress(queue.Empty):
            self._wake_ups.get(timeout=seconds)
            while True:
                self._wake_ups.get_nowait()

    def _done(self) -> list[tuple[Job, Future[Report]]]:
        return [(job, f) for job, f in self._in_flight.items() if f is not None and f.done()]

    def _collect(self, demand: Demand) -> None:
        for job, future in self._done():
            report = result_of(future)
            chunk = report.chunk
            if report.squeezed:
                self._squeezed_length = chunk.values.shape[1]
            elif chunk.values.ndim > 1 and len(chunk.values) not in (1, chunk.values.shape[1]):
                self._rows_are_proven = True
            if self._is_doubtful(report):
                self._doubtful.append(report)
            else:
                if self._rows_are_proven:
                    self._trust_the_doubtful(demand)
                demand.take(report)
            self._sizer.record(chunk, min(len(self._in_flight), self._pool.capacity()))
            self._backlog = self._pool.backlog(job, chunk.seconds)
            del self._in_flight[job]

    def _is_doubtful(self, report: Report) -> bool:
        is_like_a_point = report.chunk.values.shape[1:] == (self._task.dim,)
        return report.squeezed and is_like_a_point and not self._rows_are_proven

    def _trust_the_doubtful(self, demand: Demand) -> None:
        while self._doubtful:
            demand.take(self._doubtful[0])
            del self._doubtful[0]

    def _rescue(self, demand: Demand, error: BaseException) -> None:
        """Keep every finished sample, and those that the workers are about to deliver."""
        if not demand.outlives_errors:
            return
        is_interrupt = not isinstance(error, Exception)
        deadline = time.monotonic() + (GRACE_SECONDS if is_interrupt else float("inf"))
        for job in self._in_flight:
            job.is_withdrawn = True
        try:
            self._pool.cancel_waiting([f for f in self._in_flight.values() if f is not None])
            while True:
                for job, future in self._done():
                    _keep(demand, _delivered(future))
                    del self._in_flight[job]
                left = deadline - time.monotonic()
                if left <= 0 or all(future is None for future in self._in_flight.values()):
                    break
                self._wait(min(left, POLL_SECONDS))
        finally:
            for job in self._in_flight:  # It shows its samples if it runs in this process.
                _keep(demand, job.finished())
            for report in self._doubtful if is_interrupt else ():
                _keep(demand, report.chunk)

    def _cancel_all(self) -> None:
        for job, future in self._in_flight.items():
            job.is_withdrawn = True
            if future is not None:
                with contextlib.suppress(Exception):  # The cluster may be what has failed.
                    future.cancel()


def _delivered(future: Future[Report]) -> Chunk | None:
    """Return the samples in a finished future. Ctrl-C can be what it holds."""
    try:
        error = None if future.cancelled() else future.exception()
        return future.result().chunk if error is None else finished_before(error)
    except Exception:
        return None


def _keep(demand: Demand, chunk: Chunk | None) -> None:
    """Never hide the first error. Failures are not kept, since Ctrl-C may be their cause."""
    with contextlib.suppress(ValueError, OSError, MemoryError):
        for part in chunk.finite_parts() if chunk is not None else ():
            demand.keep(part)
