"""Treat a scheduler's SIGTERM and a closed terminal as Ctrl-C, so that a command can clean up."""

from __future__ import annotations

import contextlib
import signal
import threading
from collections.abc import Iterator

_NAMES = ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK")


class Stopped(KeyboardInterrupt):
    """A signal has asked the command to end. `status` is the exit status that shells expect."""

    def __init__(self, number: int) -> None:
        self.status = 128 + number


@contextlib.contextmanager
def stopping_cleanly() -> Iterator[None]:
    """Raise `Stopped` at the first signal. Later ones must not cut the cleaning short."""
    received: list[int] = []

    def stop(number: int, _frame: object) -> None:
        received.append(number)
        if len(received) == 1:
            raise Stopped(number)

    with contextlib.ExitStack() as stack:
        if threading.current_thread() is threading.main_thread():
            for number in (number for number in signal.Signals if number.name in _NAMES):
                if signal.getsignal(number) not in (signal.SIG_IGN, None):  # As under nohup
                    stack.callback(signal.signal, number, signal.signal(number, stop))
        yield
