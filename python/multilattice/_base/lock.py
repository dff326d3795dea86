"""A lock on a file that ends with its process, however that dies."""

from __future__ import annotations

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

# POSIX record locks are not inherited, so the orphaned workers of a killed run hold none. They
# do not exclude other threads, though, and closing any descriptor of the file drops them. So a
# thread claims the file here before it opens it. The process id keeps forked children apart.
_claims: dict[tuple[int, Path], object] = {}


@contextlib.contextmanager
def exclusive_lock(path: Path, busy_message: str) -> Iterator[None]:
    """Hold the lock, or raise BlockingIOError at once if another thread or process has it."""
    import fcntl  # Only POSIX has it, and the rest of the package works without.

    key, claim = (os.getpid(), path.resolve()), object()
    if _claims.setdefault(key, claim) is not claim:
        raise BlockingIOError(busy_message)
    try:
        with path.open("ab") as stream:
            try:
                fcntl.lockf(stream, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except OSError as error:
                if error.errno in (errno.EACCES, errno.EAGAIN):
                    raise BlockingIOError(busy_message) from None
                error.add_note(f"The file system of {path} must support POSIX locks.")
                raise
            yield
    finally:
        del _claims[key]
