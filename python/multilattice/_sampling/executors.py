"""One face for the places where f can run: this thread, an executor, or a Dask cluster."""

from __future__ import annotations

import contextlib
import importlib
import math
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

_Result = TypeVar("_Result")

# For an executor that does not tell its size.
ASSUMED_WORKERS = 32
# A cluster grows and shrinks, so its scheduler is asked again after this long.
RECOUNT_SECONDS = 2.0
# An adaptive cluster asks for the workers that would clear its backlog in 5 seconds, and for no
# more than it has tasks. With this much waiting per thread it can grow fourfold at a time.
BACKLOG_SECONDS = 20.0
BACKLOG_CHUNKS = 4
MAX_BACKLOG = 2048
MAX_BACKLOG_BYTES = 2**28
# Shorter chunks are still growing, and many of them would only keep the scheduler busy.
MIN_BACKLOG_CHUNK_SECONDS = 0.05


class Pool:
    """Runs each call at once in the calling thread, and lets its exceptions through."""

    is_inline = True

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        future: Future[_Result] = Future()
        future.set_result(function(*arguments))
        return future

    def capacity(self) -> int:
        """Return how many chunks may be in flight: per worker, one running and one waiting."""
        return 1

    def backlog(self, job: object, seconds: float) -> int:
        """Return how many further chunks should wait, if they are like this job."""
        return 0

    def cancel_waiting(self, futures: Sequence[Future[Any]]) -> None:
        """Withdraw those calls that have not begun."""
        for future in futures:
            future.cancel()


class ExecutorPool(Pool):
    """Any `concurrent.futures.Executor`."""

    is_inline = False

    def __init__(self, executor: Executor) -> None:
        self._executor = executor
        # The interface has no size. The standard pools, loky and mpi4py keep it in these.
        size = getattr(executor, "_max_workers", None) or getattr(executor, "num_workers", None)
        self._workers = size if isinstance(size, int) else ASSUMED_WORKERS

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        return self._executor.submit(function, *arguments)

    def capacity(self) -> int:
        return 2 * max(1, self._workers)


class DaskPool(Pool):
    """A `distributed.Client`. Its futures have those methods of `Future` that sampling uses."""

    is_inline = False

    def __init__(self, client: Any, **options: Any) -> None:
        if client.asynchronous:
            raise TypeError("executor is an asynchronous Dask Client; pass a blocking one")
        self._client = client
        self._options = {**options, "pure": False}
        self._counted_at = -math.inf
        self._threads = 0
        self._job_bytes = 0

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        future: Future[_Result] = self._client.submit(function, *arguments, **self._options)
        return future

    def capacity(self) -> int:
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return 2 * max(1, self._threads)

    def backlog(self, job: object, seconds: float) -> int:
        if seconds < MIN_BACKLOG_CHUNK_SECONDS:
            return 0
        if not self._job_bytes:  # f travels with every chunk, and the scheduler keeps each copy.
            self._job_bytes = len(importlib.import_module("distributed.protocol.pickle").dumps(job))
        wanted = max(1, self._threads) * max(BACKLOG_CHUNKS, int(BACKLOG_SECONDS / seconds))
        return min(wanted, MAX_BACKLOG, MAX_BACKLOG_BYTES // self._job_bytes)

    def cancel_waiting(self, futures: Sequence[Any]) -> None:
        """Dask would also discard the result of a running call, so ask which those are."""
        with contextlib.suppress(Exception):  # The cluster may be what has failed.
            running = {key for tasks in self._client.call_stack().values() for key in tasks}
            # The oldest may have just ended, with their news still on its way.
            younger = [future for future in futures if not future.done()][self._threads :]
            self._client.cancel([future for future in younger if future.key not in running])


def pool_for(executor: object) -> Pool:
    """Wrap the user's `executor` argument."""
    if executor is None:
        return Pool()
    if isinstance(executor, Pool):
        return executor
    if isinstance(executor, Executor):
        # The futures of Client.get_executor() never say that they run, so a running call would be
        # cancelled and go on unseen. One that was shut down is left to refuse the work itself.
        client = getattr(executor, "_client", None)
        if _is_dask_client(client) and not getattr(executor, "_shutdown", False):
            return DaskPool(client, **getattr(executor, "_kwargs", {}))
        return ExecutorPool(executor)
    if _is_dask_client(executor):
        return DaskPool(executor)
    raise TypeError(
        "executor must be a concurrent.futures.Executor or a dask.distributed.Client, "
        f"not {executor!r}"
    )


def _is_dask_client(client: object) -> bool:
    """Dask is optional and slow to load, so a Client is recognised without importing it."""
    names = ("submit", "nthreads", "asynchronous")
    return not isinstance(client, type) and all(hasattr(client, name) for name in names)
