"""The one sampling loop: chunks go out to a pool, and whole batches come back in node order.

A batch is what the solver takes at once: the nodes of one rank-1 lattice, or a sparse grid.
"""

from __future__ import annotations

import contextlib
import itertools
import queue
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_memory
from .chunk_sizes import ChunkSizer
from .chunks import Chunk, Task, put_rows
from .executors import ExecutorPool, Pool

_Result = TypeVar("_Result")

# A pool may run one batch ahead of the solver, or this many nodes if batches are small.
LOOKAHEAD_NODES = 2**16
# How often a waiting loop looks for new workers, and for futures that ended without a call back.
POLL_SECONDS = 0.5


class Store(Protocol):
    """Where chunks outlive the run."""

    def read(self, start: int, stop: int) -> Iterator[Chunk]:
        """Yield the stored chunks within a range, by rising start. They may overlap."""

    def append(self, chunk: Chunk) -> None: ...


class Consumer(Protocol):
    """Takes the values of one batch after another."""

    def require_memory(self, outputs: int = 1, is_complex: bool = False) -> None: ...

    def add(self, values: NDArray[Any]) -> None: ...


class _Batch:
    """The values of one batch, filled in as its chunks arrive in any order."""

    def __init__(self, start: int, stop: int) -> None:
        self.start, self.stop = start, stop
        self.missing = stop - start
        self.unassigned: deque[tuple[int, int]] = deque()
        self.values: NDArray[Any] = np.empty(0)

    def rows(self, start: int, stop: int, like: NDArray[Any]) -> NDArray[Any]:
        """Return the place for a range of nodes. `like` is one row, as a pattern for all."""
        if self.values.size == 0:
            require_memory((self.stop - self.start) * like.nbytes, "the samples")
            self.values = np.empty((self.stop - self.start, *like.shape), like.dtype)
        return self.values[start - self.start : stop - self.start]

    def put(self, chunk: Chunk) -> None:
        place = self.rows(chunk.start, chunk.stop, chunk.values[0])
        if not np.may_share_memory(place, chunk.values):
            self.values = put_rows(self.values, chunk.start - self.start, chunk.values)
        self.missing -= len(chunk.values)

    def assign(self, size: int) -> tuple[int, int]:
        """Take the next range of at most `size` nodes that nobody is sampling yet."""
        start, stop = self.unassigned.popleft()
        if start + size < stop:
            self.unassigned.appendleft((start + size, stop))
        return start, min(start + size, stop)


class Sampling:
    """Sample a task on consecutive batches of nodes, and give each batch to `consumer`.

    `advance` is told how many nodes each arriving chunk holds.
    """

    def __init__(
        self,
        task: Task,
        batch_sizes: Sequence[int],
        consumer: Consumer,
        *,
        pool: Pool,
        store: Store | None,
        advance: Callable[[int], object],
    ) -> None:
        self._task, self._consumer, self._pool = task, consumer, pool
        self._store, self._advance = store, advance
        self._sizer = ChunkSizer(vectorized=task.vectorized)
        edges = itertools.accumulate(map(int, batch_sizes), initial=0)
        self._unopened = deque(itertools.pairwise(edges))
        self._open: deque[_Batch] = deque()
        self._unassigned = sum(batch_sizes)
        self._in_flight: dict[Future[Chunk], _Batch] = {}
        self._consuming: Future[None] | None = None
        self._wake_ups: queue.SimpleQueue[None] = queue.SimpleQueue()
        self._first_value: NDArray[Any] | None = None
        self._dtypes_seen: set[np.dtype[Any]] = set()

    def run(self) -> None:
        """Return when the consumer has had every batch."""
        # With a pool, batches are consumed on a second thread while this one feeds the workers.
        with ThreadPoolExecutor(1) as second_thread:
            solver = self._pool if self._pool.is_inline else ExecutorPool(second_thread)
            try:
                while self._open or self._unopened:
                    self._submit_chunks()
                    self._collect_chunks()
                    self._consume_batches(solver)
            except BaseException as error:
                self._rescue_chunks(wait=isinstance(error, Exception))
                raise
            finally:
                for future in self._in_flight:
                    with contextlib.suppress(Exception):  # The cluster may be what has failed.
                        future.cancel()

    def _submit_chunks(self) -> None:
        capacity = self._pool.capacity()
        while len(self._in_flight) < capacity:
            if self._open and self._open[-1].unassigned:
                batch = self._open[-1]
                start, stop = batch.assign(self._sizer.size_for(self._unassigned, capacity))
                self._unassigned -= stop - start
                # In this thread f's values can go straight to their place, which saves a copy.
                out = None
                if self._pool.is_inline and self._first_value is not None:
                    out = batch.rows(start, stop, self._first_value)
                future = self._pool.submit(self._task.sample, start, stop, out)
                self._in_flight[self._watch(future)] = batch
            elif self._may_open_batch():
                self._open_batch()
            else:
                return

    def _watch(self, future: Future[_Result]) -> Future[_Result]:
        wake_ups = self._wake_ups
        future.add_done_callback(lambda _: wake_ups.put(None))
        return future

    def _wait(self) -> None:
        """Sleep until some future has ended since the last call."""
        with contextlib.suppress(queue.Empty):
            self._wake_ups.get(timeout=POLL_SECONDS)
            while True:
                self._wake_ups.get_nowait()

    def _may_open_batch(self) -> bool:
        if not self._unopened or not self._open:
            return bool(self._unopened)
        span = self._unopened[0][1] - self._open[0].start
        return not self._pool.is_inline and (len(self._open) == 1 or span <= LOOKAHEAD_NODES)

    def _open_batch(self) -> None:
        """Start the next batch with what the store has of it; the gaps are left to sample."""
        batch = _Batch(*self._unopened.popleft())
        self._open.append(batch)
        reached = batch.start
        for chunk in self._store.read(batch.start, batch.stop) if self._store else ():
            if chunk.stop <= reached:
                continue
            if chunk.start > reached:
                batch.unassigned.append((reached, chunk.start))
            first = max(reached, chunk.start)
            self._require_same_outputs(chunk)
            self._put(batch, Chunk(first, chunk.values[first - chunk.start :]))
            self._unassigned -= chunk.stop - first
            reached = chunk.stop
        if reached < batch.stop:
            batch.unassigned.append((reached, batch.stop))

    def _collect_chunks(self) -> None:
        if self._consuming is not None or self._open[0].missing:
            self._wait()
        for future in [future for future in self._in_flight if future.done()]:
            chunk = future.result()
            self._keep(chunk)
            self._sizer.record(chunk, len(self._in_flight))
            self._put(self._in_flight.pop(future), chunk)

    def _consume_batches(self, solver: Pool) -> None:
        while self._open and self._open[0].missing == 0:
            if self._consuming is None:
                values = self._values_of(self._open[0])
                self._consuming = self._watch(solver.submit(self._consumer.add, values))
            if not self._consuming.done():
                return
            self._consuming.result()
            self._consuming = None
            self._open.popleft()

    def _values_of(self, batch: _Batch) -> NDArray[Any]:
        """Return a full batch. A lattice of size 1 adds no node, but is consumed all the same."""
        outputs = () if self._first_value is None else self._first_value.shape
        return batch.values.reshape(batch.stop - batch.start, *outputs)

    def _require_same_outputs(self, chunk: Chunk) -> None:
        if self._first_value is None:
            self._first_value = np.array(chunk.values[0])
        self._task.require_shape(chunk.start, chunk.values.shape[1:], self._first_value.shape)

    def _keep(self, chunk: Chunk) -> None:
        self._require_same_outputs(chunk)
        if self._store is not None:
            self._store.append(chunk)

    def _put(self, batch: _Batch, chunk: Chunk) -> None:
        # Only a first value tells how many outputs there are, and whether they are complex.
        if chunk.values.dtype not in self._dtypes_seen:
            self._dtypes_seen.add(chunk.values.dtype)
            self._consumer.require_memory(chunk.values[:1].size, np.iscomplexobj(chunk.values))
        batch.put(chunk)
        self._advance(len(chunk.values))

    def _rescue_chunks(self, *, wait: bool) -> None:
        """After a failure, store what the other workers deliver. Never hide that failure."""
        if self._store is None:
            return
        for future in self._in_flight:
            self._pool.cancel_if_waiting(future)
        while True:
            for future in [future for future in self._in_flight if future.done()]:
                del self._in_flight[future]
                chunk = _result_or_none(future)
                try:
                    if chunk is not None:
                        self._keep(chunk)
                except ValueError:
                    continue
                except OSError:
                    return
            if not (wait and self._in_flight):
                return
            self._wait()


def _result_or_none(future: Future[Chunk]) -> Chunk | None:
    """Return what a finished future holds, if it succeeded. Ctrl-C can be what it holds."""
    try:
        return future.result() if future.exception() is None else None
    except Exception:
        return None
