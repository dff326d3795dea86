"""A lock on a file that ends with its process, however that dies."""

from __future__ import annotations

import contextlib
import os
import time
from collections.abc import Callable, Iterator
from pathlib import Path

from .platform.files import UNSUPPORTED, try_lock, unlock
from .warn import warn

RETRY_SECONDS = 0.02

# POSIX record locks are not inherited, so the orphaned workers of a killed run hold none. They
# do not exclude other threads, though, and closing any descriptor of the file drops them. So a
# thread claims the file here before it opens it. The process id keeps forked children apart.
_claims: dict[tuple[int, Path], object] = {}


@contextlib.contextmanager
def exclusive_lock(path: Path, busy_message: str, wait: bool = False) -> Iterator[None]:
    """Hold the lock. If another thread or process has it, wait, or else raise BlockingIOError.

    On a file system without locks, warn and go on.
    """

    def acquire(attempt: Callable[[], bool]) -> None:
        while not attempt():  # Polling is the one way to wait that Ctrl-C ends on every system.
            if not wait:
                raise BlockingIOError(busy_message)
            time.sleep(RETRY_SECONDS)

    key, claim = (os.getpid(), path.resolve()), object()
    try:
        acquire(lambda: _claims.setdefault(key, claim) is claim)
        with path.open("ab") as stream:
            try:
                acquire(lambda: try_lock(stream.fileno()))
            except OSError as error:
                if error.errno not in UNSUPPORTED:
                    raise
                warn(
                    f"the file system cannot lock {path} ({error.strerror}). Make sure that no "
                    "other run uses the same files at the same time"
                )
            try:
                yield
            finally:
                unlock(stream.fileno())
    finally:
        if _claims.get(key) is claim:
            del _claims[key]
