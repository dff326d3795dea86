"""Start a program, and end it together with everything that it has started."""

from __future__ import annotations

import contextlib
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

# Between the request to end and the kill, so that a launcher such as mpirun can clean up.
GRACE_SECONDS = 1.0

if sys.platform == "win32":
    from .windows_job import WindowsJob as _Family

    _APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}

else:
    _APART: dict[str, Any] = {"start_new_session": True}

    class _Family:
        """The session that a child leads."""

        def __init__(self, process: subprocess.Popen[Any]) -> None:
            self._process = process

        def end(self) -> None:
            groups = {self._process.pid}
            if self._process.poll() is None:
                groups |= _groups_under(self._process.pid)
                _signal_groups(groups, signal.SIGTERM)
            try:
                with contextlib.suppress(subprocess.TimeoutExpired):
                    self._process.wait(GRACE_SECONDS)
            finally:
                _signal_groups(groups, signal.SIGKILL)

    def _signal_groups(groups: set[int], number: int) -> None:
        for group in groups:
            # macOS denies permission if only zombies are left.
            with contextlib.suppress(ProcessLookupError, PermissionError):
                os.killpg(group, number)

    def _groups_under(leader: int) -> set[int]:
        """Find the groups that `timeout` or `setsid` split off. Only Linux lists them, in /proc."""
        table = {}
        for path in Path("/proc").glob("[0-9]*"):
            with contextlib.suppress(OSError, ValueError):  # It has ended meanwhile.
                fields = (path / "stat").read_bytes().rpartition(b")")[2].split()
                parent, group, session = map(int, fields[1:4])
                table[int(path.name)] = parent, group, session
        family = {pid for pid, (_, _, session) in table.items() if session == leader}
        while born := {pid for pid, (parent, _, _) in table.items() if parent in family} - family:
            family |= born
        return {table[pid][1] for pid in family}


class Child:
    """A running program, without a shell. `process` is its `subprocess.Popen`, with `options`.

    The terminal's Ctrl-C does not reach it. Leaving the `with` block ends it and its children,
    and so does `end`, which any thread may call, any number of times.
    """

    def __init__(self, arguments: Sequence[str], **options: Any) -> None:
        self._ending = threading.Lock()
        self.process: subprocess.Popen[Any] = subprocess.Popen(arguments, **_APART, **options)
        self._family: _Family | None = _Family(self.process)

    def end(self) -> None:
        with self._ending:
            if self._family is not None:
                family, self._family = self._family, None
                family.end()
                self.process.wait()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: Any) -> None:
        self.end()
        self.process.__exit__(*exception)
