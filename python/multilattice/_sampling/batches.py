"""The demand of a fixed design: whole batches, in node order, each dropped once it is used.

A batch is what the solver takes at once: the nodes of one rank-1 lattice, or a sparse grid.
"""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._base.checks import require_memory
from .checkpoint import Checkpoint
from .chunks import Chunk, Ranges, put_rows
from .executors import ExecutorPool, Pool
from .jobs import Job, Report
from .loop import Sampling
from .task import Task

# A pool may run one batch ahead of the solver, or this many nodes if batches are small.
LOOKAHEAD_NODES = 2**16


class Consumer(Protocol):
    """Takes the values of one batch after another."""

    def require_memory(self, outputs: int = 1, is_complex: bool = False) -> None: ...

    def add(self, values: NDArray[Any]) -> None: ...


def sample_batches(
    task: Task,
    batch_sizes: Sequence[int],
    consumer: Consumer,
    *,
    pool: Pool,
    store: Checkpoint | None,
    advance: Callable[[int], object],
) -> None:
    """Give each batch to `consumer`, and tell `advance` the length of each arriving chunk."""
    # With a pool, batches are consumed on a second thread while this one feeds the workers.
    with ThreadPoolExecutor(1) as second_thread:
        solver = pool if pool.is_inline else ExecutorPool(second_thread)
        Sampling(task, pool).run(_Batches(task, batch_sizes, consumer, solver, store, advance))


class RangeSampler:
    """Gives the values on one range of nodes after another, where each depends on those before."""

    def __init__(
        self, task: Task, pool: Pool, store: Checkpoint | None, advance: Callable[[int], object]
    ) -> None:
        self._task, self._pool, self._store, self._advance = task, pool, store, advance
        self._sampling = Sampling(task, pool)
        self._values: list[NDArray[Any]] = []
        self._first_value: NDArray[Any] | None = None

    def sample(self, start: int, stop: int) -> NDArray[Any]:
        """Return the values, from the store as far as it has them."""
        task, pool = self._task, self._pool
        with ThreadPoolExecutor(1) as second_thread:
            solver = pool if pool.is_inline else ExecutorPool(second_thread)
            demand = _Batches(task, [stop - start], self, solver, self._store, self._advance, start)
            demand.first_value = self._first_value
            self._sampling.run(demand)
        self._first_value = demand.first_value
        return self._values.pop()

    def require_memory(self, outputs: int = 1, is_complex: bool = False) -> None:
        """Only the samples take memory here, and their batch asks for it."""

    def add(self, values: NDArray[Any]) -> None:
        self._values.append(values)


def nodes_held_ahead(batch_sizes: Sequence[int]) -> int:
    """Return how many values a pool may hold beyond those of the largest batch."""
    two_batches = max(map(sum, itertools.pairwise([0, *batch_sizes])))
    return max(two_batches, min(LOOKAHEAD_NODES, sum(batch_sizes))) - max(batch_sizes)


class _OpenBatch:
    """The values of one batch, filled in as its chunks arrive in any order."""

    def __init__(self, start: int, stop: int) -> None:
        self.start, self.stop = start, stop
        self.missing = stop - start
        self.unassigned = Ranges()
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
            where = slice(chunk.start - self.start, chunk.stop - self.start)
            self.values = put_rows(self.values, where, chunk.values)
        self.missing -= len(chunk.values)


class _Batches:
    def __init__(
        self,
        task: Task,
        batch_sizes: Sequence[int],
        consumer: Consumer,
        solver: Pool,
        store: Checkpoint | None,
        advance: Callable[[int], object],
        start: int = 0,
    ) -> None:
        self._task, self._consumer, self._solver = task, consumer, solver
        self._store, self._advance = store, advance
        self.unassigned = sum(map(int, batch_sizes))
        self.outlives_errors = store is not None
        edges = itertools.accumulate(map(int, batch_sizes), initial=start)
        self._unopened = deque(itertools.pairwise(edges))
        self._open: deque[_OpenBatch] = deque()
        self._consuming: Future[None] | None = None
        self.first_value: NDArray[Any] | None = None
        self._dtypes_seen: set[np.dtype[Any]] = set()

    @property
    def is_busy(self) -> bool:
        return self._consuming is not None

    def next_job(self, size: int) -> Job | None:
        while not (self._open and self._open[-1].unassigned):
            if not self._may_open_batch():
                return None
            self._open_batch()
        batch = self._open[-1]
        start, stop = batch.unassigned.take(size)
        self.unassigned -= stop - start
        # In this thread f's values can go straight to their place, which saves a copy.
        if self._solver.is_inline and self._task.vectorized and self.first_value is not None:
            return Job(self._task, start, stop, batch.rows(start, stop, self.first_value))
        return Job(self._task, start, stop)

    def take(self, report: Report) -> None:
        chunk = report.chunk
        self.keep(chunk)
        self._put(next(batch for batch in self._open if chunk.start < batch.stop), chunk)

    def keep(self, chunk: Chunk) -> None:
        self._require_same_outputs(chunk)
        if self._store is not None:
            self._store.append(chunk)

    def proceed(self, wake: Callable[[Any], None]) -> bool:
        if not self._open or self._open[0].missing:
            return False
        if self._consuming is None:
            self._consuming = self._solver.submit(self._consumer.add, self._values_of_first())
            self._consuming.add_done_callback(lambda _: wake(None))
        if not self._consuming.done():
            return False
        self._consuming.result()
        self._consuming = None
        self._open.popleft()
        return True

    def _may_open_batch(self) -> bool:
        if not self._unopened or not self._open:
            return bool(self._unopened)
        span = self._unopened[0][1] - self._open[0].start
        return not self._solver.is_inline and (len(self._open) == 1 or span <= LOOKAHEAD_NODES)

    def _open_batch(self) -> None:
        """Start the next batch with what the store has of it; the gaps are left to sample."""
        batch = _OpenBatch(*self._unopened.popleft())
        self._open.append(batch)
        reached = batch.start
        for chunk in self._store.read(batch.start, batch.stop) if self._store else ():
            if not reached < chunk.stop <= batch.stop:
                continue
            if chunk.start > reached:
                batch.unassigned.append((reached, chunk.start))
            first = max(reached, chunk.start)
            self._require_same_outputs(chunk)
            self._put(batch, Chunk(first, chunk.values[first - chunk.start :]))
            self.unassigned -= chunk.stop - first
            reached = chunk.stop
        if reached < batch.stop:
            batch.unassigned.append((reached, batch.stop))

    def _values_of_first(self) -> NDArray[Any]:
        """Return a full batch. A lattice of size 1 adds no node, but is consumed all the same."""
        batch = self._open[0]
        outputs = () if self.first_value is None else self.first_value.shape
        return batch.values.reshape(batch.stop - batch.start, *outputs)

    def _require_same_outputs(self, chunk: Chunk) -> None:
        if self.first_value is None:
            self.first_value = np.array(chunk.values[0])
        self._task.require_shape(chunk.start, chunk.values.shape[1:], self.first_value.shape)

    def _put(self, batch: _OpenBatch, chunk: Chunk) -> None:
        # Only a first value tells how many outputs there are, and whether they are complex.
        if chunk.values.dtype not in self._dtypes_seen:
            self._dtypes_seen.add(chunk.values.dtype)
            self._consumer.require_memory(chunk.values[:1].size, np.iscomplexobj(chunk.values))
        batch.put(chunk)
        self._advance(len(chunk.values))
