"""What the commands say on standard error: one line for each error, warning or remark."""

from __future__ import annotations

import re
import sys
from collections.abc import Sequence

# The library's messages name Python arguments; here the user needs the option.
_OPTION_SPELLINGS = {
    "with decimal=": "with --decimal ",
    "pass recheck=0": "pass --recheck 0",
    "with size=": "with --lattice-size ",
    "with skip_rows": "with --skip-rows",
    "pass vectorized=False": "pass --pointwise",
    "extrapolate=True": "--extrapolate",
    "RunFailed: ": "that ",
    "recheck=": "--recheck ",
    "max_samples=": "--max-samples ",
    "max_samples": "--max-samples",
    'on_failure="skip"': "--on-failure skip",
}
_CODES = re.compile(r"set failure_codes=\[(.*?)\]")
_EXPECTED_ERRORS = (ValueError, TypeError, OSError, MemoryError, ImportError, RuntimeError)


def say(message: str) -> None:
    for argument, option in _OPTION_SPELLINGS.items():
        message = message.replace(argument, option)
    message = _CODES.sub(lambda codes: f"pass --failure-codes {codes[1].replace(',', '')}", message)
    print(f"multilattice: {' '.join(message.splitlines())}", file=sys.stderr)


def say_warning(message: str) -> None:
    say(f"warning: {message}")


def say_error(error: Exception) -> None:
    notes = getattr(error, "__notes__", [])
    if isinstance(error, OSError) and error.filename and error.strerror:
        message = f"{error.filename}: {error.strerror}"
    elif isinstance(error, _EXPECTED_ERRORS) and str(error) and not notes:
        message = str(error)
    else:
        message = f"{type(error).__name__}: {error}"
    say(f"error: {'. '.join([message.rstrip('. '), *notes])}")


def listed(names: Sequence[str], most: int = 12) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
