"""The `multilattice` command."""

from __future__ import annotations

import contextlib
import io
import os
import sys
import warnings
from collections.abc import Iterator, Sequence

from .messages import say_error, say_warning
from .parser import build_parser
from .signals import Stopped


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    with _console():
        arguments = build_parser().parse_args(argv)
        if "check" in arguments:
            arguments.check(arguments)
        try:
            arguments.run(arguments)
            sys.stdout.flush()
        except KeyboardInterrupt as stop:
            print("multilattice: interrupted", file=sys.stderr)
            return stop.status if isinstance(stop, Stopped) else 130
        except Exception as error:
            if arguments.traceback:
                raise
            if isinstance(error, BrokenPipeError) and not hasattr(error, "__notes__"):
                # The reader of our output has left, as `head` does. Python would flush once more.
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
                return 141
            say_error(error)
            return 1
    return 0


@contextlib.contextmanager
def _console() -> Iterator[None]:
    """Show a warning as one line, and escape any character that the console does not have."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say_warning(str(message))
        yield
