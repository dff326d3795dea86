"""Split a command line into arguments, with the quoting that users of this system expect."""

from __future__ import annotations

import shlex
import sys


def split_command(text: str) -> list[str]:
    """Honour quotes. On Windows a backslash belongs to a path; elsewhere it escapes."""
    lexer = shlex.shlex(text, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32":
        lexer.escape = ""
    return list(lexer)
