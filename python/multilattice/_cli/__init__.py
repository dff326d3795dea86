"""The `multilattice` command."""

from __future__ import annotations

import os
import sys
from collections.abc import Sequence

from .parser import build_parser

# The library's messages name Python arguments; here the user needs the option.
_OPTION_SPELLINGS = {
    "with decimal=": "with --decimal ",
    "with skip_rows": "with --skip-rows",
    "pass vectorized=False": "pass --pointwise",
}
_EXPECTED_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError, RuntimeError)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    arguments = build_parser().parse_args(argv)
    try:
        arguments.run(arguments)
        sys.stdout.flush()
    except KeyboardInterrupt:
        print("multilattice: interrupted", file=sys.stderr)
        return 130
    except Exception as error:
        if arguments.traceback:
            raise
        if isinstance(error, BrokenPipeError) and not hasattr(error, "__notes__"):
            # The reader of our output has left, as `head` does. Python would flush once more.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        print(f"multilattice: error: {_one_line(error)}", file=sys.stderr)
        return 1
    return 0


def _one_line(error: Exception) -> str:
    notes = getattr(error, "__notes__", [])
    if isinstance(error, OSError) and error.filename and error.strerror:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, _EXPECTED_ERRORS) and str(error) and not notes:
        message = str(error)
    else:
        message = f"{type(error).__name__}: {error}"
    message = ". ".join([message.rstrip(". "), *notes])
    for argument, option in _OPTION_SPELLINGS.items():
        message = message.replace(argument, option)
    return " ".join(message.splitlines())
