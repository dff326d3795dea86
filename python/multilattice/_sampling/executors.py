"""One face for the places where f can run: this thread, an executor, or a Dask cluster."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future
from typing import Any, TypeVar

_Result = TypeVar("_Result")

# For an executor that does not tell its size.
ASSUMED_WORKERS = 32
# A cluster grows and shrinks, so its scheduler is asked again after this long.
RECOUNT_SECONDS = 2.0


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

    def cancel_if_waiting(self, future: Future[Any]) -> None:
        """Withdraw a call, unless that would throw away work that has begun."""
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

    def __init__(self, client: Any) -> None:
        if client.asynchronous:
            raise TypeError("executor is an asynchronous Dask Client; pass a blocking one")
        self._client = client
        self._counted_at = -math.inf
        self._threads = 0

    def submit(self, function: Callable[..., _Result], *arguments: Any) -> Future[_Result]:
        future: Future[_Result] = self._client.submit(function, *arguments, pure=False)
        return future

    def capacity(self) -> int:
        if time.monotonic() > self._counted_at + RECOUNT_SECONDS:
            self._threads = sum(self._client.nthreads().values())
            self._counted_at = time.monotonic()
        return 2 * max(1, self._threads)

    def cancel_if_waiting(self, future: Future[Any]) -> None:
        """Do nothing: Dask would also discard the result of a call that is running."""


def pool_for(executor: object) -> Pool:
    """Wrap the user's `executor` argument."""
    if executor is None:
        return Pool()
    if isinstance(executor, Executor):
        return ExecutorPool(executor)
    # Dask is optional and slow to load, so a Client is recognised without importing it.
    if not isinstance(executor, type) and all(
        hasattr(executor, name) for name in ("submit", "nthreads", "asynchronous")
    ):
        return DaskPool(executor)
    raise TypeError(
        "executor must be a concurrent.futures.Executor or a dask.distributed.Client, "
        f"not {executor!r}"
    )
