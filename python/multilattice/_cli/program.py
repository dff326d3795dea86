"""Any program as a function of one point: it gets arguments, and its last line holds the values."""

from __future__ import annotations

import cmath
import io
import math
import re
import reprlib
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Sequence
from typing import IO

from .._base.platform.children import Child
from .._files.tables.cells import respell, to_number
from .messages import say
from .template import Template

# Only the end of a run's output is read, however much it prints.
TAIL_BYTES = 2**20
SHOWN_LINES = 10
SHOWN_CHARACTERS = 300
POLL_SECONDS = 0.05


class RunFailed(RuntimeError):
    """A run gave no values."""


class Program:
    """Threads may call it at once. After `stop`, each ends its run and starts no other.

    With `keeps_gaps`, a run that prints NaN or infinity beside a number is returned as it is.
    """

    max_chunk = 1  # Each run goes to the checkpoint as soon as it has finished.

    def __init__(
        self,
        template: Template,
        *,
        timeout: float | None,
        decimal: str | None,
        outputs: int | None,
        keeps_gaps: bool = False,
    ) -> None:
        self._needs_finite = any if keeps_gaps else all
        self._template, self._decimal, self._outputs = template, decimal, outputs
        self._timeout = math.inf if timeout is None else timeout
        self._stopped = threading.Event()
        self._first_failure = threading.Lock()

    def stop(self) -> None:
        self._stopped.set()

    def __call__(self, point: Sequence[float]) -> complex | list[complex]:
        arguments = self._template.arguments(point)
        # Unlike pipes, files need no reader, and a lingering grandchild cannot hold them open.
        with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as errors:
            try:
                self._run(arguments, output, errors)
                values = self._values_in(_last_lines(output))
            except RunFailed as cause:
                self._show_if_first(arguments, output, errors)
                raise RunFailed(f"`{shlex.join(arguments)}` {cause}") from None
            if not all(map(cmath.isfinite, values)):
                self._show_if_first(arguments, output, errors)
        return values[0] if len(values) == 1 else values

    def _show_if_first(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> None:
        if self._first_failure.acquire(blocking=False):
            _show_last_lines(arguments, output, errors)

    def _run(self, arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> None:
        self._raise_if_stopped()
        deadline = time.monotonic() + self._timeout
        try:
            child = Child(arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=errors)
        except OSError as error:
            raise RunFailed(f"could not start: {error.strerror}") from None
        with child:
            # Waiting with a timeout would poll, and a kill in that gap would lose a finished run.
            waiter = threading.Thread(target=child.process.wait)
            waiter.start()
            while waiter.is_alive():
                self._raise_if_stopped()
                if time.monotonic() > deadline:
                    raise RunFailed(f"timed out after {self._timeout:g} s")
                waiter.join(POLL_SECONDS)
        status = child.process.returncode
        if status < 0:
            # A scheduler signals the run and us at once, and that is no failure of the run.
            self._stopped.wait(2 * POLL_SECONDS)
            self._raise_if_stopped()
            raise RunFailed(f"was ended by signal {-status} ({signal.strsignal(-status)})")
        if status > 0:
            raise RunFailed(f"ended with exit status {status}")

    def _raise_if_stopped(self) -> None:
        if self._stopped.is_set():
            raise KeyboardInterrupt

    def _values_in(self, lines: list[str]) -> list[complex]:
        if not lines:
            raise RunFailed("printed nothing; its last line must hold the values")
        line = respell(lines[-1].strip().removeprefix("[").removesuffix("]"))
        fault = f"ended with the line {reprlib.repr(lines[-1].strip())}, which"
        has_doubtful_commas = re.search(r"\d,\d", line) and not re.search(r"\.|,\S*,|,[+-]", line)
        if has_doubtful_commas and self._decimal is None:
            raise RunFailed(f"{fault} may have decimal commas; name the mark with --decimal")
        cells = re.split(
            r"\s*;\s*|\s+" if self._decimal == "," else r"\s*[,;]\s*|\s+", line.strip(" ,;")
        )
        numbers = (to_number(cell, self._decimal or ".") for cell in cells)
        values = [number for number in numbers if number is not None]
        if len(values) < len(cells) or not self._needs_finite(map(cmath.isfinite, values)):
            raise RunFailed(f"{fault} must hold finite numbers and nothing else")
        if self._outputs not in (None, len(values)):
            raise RunFailed(f"{fault} does not hold the {self._outputs} values of --outputs")
        return values


def _last_lines(file: IO[bytes]) -> list[str]:
    """Return the last lines that are not blank, and never the end of a line without its start."""
    start = file.seek(max(0, file.seek(0, io.SEEK_END) - TAIL_BYTES))
    lines = file.read(TAIL_BYTES).decode("utf-8-sig", "replace").splitlines()[1 if start else 0 :]
    return [line for line in lines if line.strip()][-SHOWN_LINES:]


def _show_last_lines(arguments: list[str], output: IO[bytes], errors: IO[bytes]) -> None:
    for name, file in (("output", output), ("error", errors)):
        lines = [line.expandtabs()[:SHOWN_CHARACTERS] for line in _last_lines(file)]
        if lines:
            say(f"`{shlex.join(arguments)}` failed; the last lines of its standard {name}:")
        for line in lines:
            print("  |", "".join(c if c.isprintable() else "?" for c in line), file=sys.stderr)
