"""Lock, sync and replace files."""

from __future__ import annotations

import contextlib
import errno
import os
import sys
import time
from pathlib import Path

# How a file system, such as Lustre without flock or NFS without its daemon, says "I cannot".
UNSUPPORTED = {errno.ENOSYS, errno.ENOLCK, errno.ENOTSUP, errno.EOPNOTSUPP, errno.EINVAL}

if sys.platform == "win32":
    import msvcrt

    # A reader or a virus scanner that has the target open blocks its replacement.
    REPLACE_SECONDS = 5.0

    def _lock(descriptor: int) -> None:
        os.lseek(descriptor, 0, os.SEEK_SET)  # The byte need not exist.
        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)

    def unlock(descriptor: int) -> None:
        """Prepare to close a locked file. Windows may take its time to release it unasked."""
        with contextlib.suppress(OSError):
            msvcrt.locking(descriptor, msvcrt.LK_UNLCK, 1)

    def sync_folder(folder: Path) -> None:
        """Do nothing: Windows has no documented way, and NTFS journals the names."""

else:
    REPLACE_SECONDS = 0.0

    def _lock(descriptor: int) -> None:
        try:
            import fcntl
        except ImportError:  # Python can be built without it. This takes the same record lock.
            os.lockf(descriptor, os.F_TLOCK, 0)
        else:
            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)

    def unlock(descriptor: int) -> None:
        """Do nothing: closing the file releases its lock at once."""

    def sync_folder(folder: Path) -> None:
        """Make the names in a folder survive a power cut, where its file system can."""
        try:
            descriptor = os.open(folder, os.O_RDONLY)
        except PermissionError:  # A drop box, which can be written but not read
            return
        try:
            sync_file(descriptor)
        except OSError as error:
            if error.errno != errno.EBADF:  # Some systems sync only what is open for writing.
                raise
        finally:
            os.close(descriptor)


def try_lock(descriptor: int) -> bool:
    """Lock a file that is open for writing, or return False if another process has it."""
    try:
        _lock(descriptor)
    except OSError as error:
        if error.errno in (errno.EACCES, errno.EAGAIN):
            return False
        raise
    return True


def sync_file(descriptor: int) -> None:
    """Make what was written survive a power cut. This is where NFS reports a full quota."""
    try:
        os.fsync(descriptor)
    except OSError as error:
        if error.errno not in UNSUPPORTED:
            raise
    if sys.platform == "darwin":  # There fsync leaves the data in the drive's cache.
        with contextlib.suppress(ImportError, OSError):
            import fcntl

            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def replace(source: Path, target: Path) -> None:
    """Give `source` the name `target` in one step, and sync their folder."""
    deadline = time.monotonic() + REPLACE_SECONDS
    while True:
        try:
            os.replace(source, target)
            break
        except PermissionError:
            if time.monotonic() >= deadline:
                raise
            time.sleep(0.02)
    sync_folder(target.parent)
