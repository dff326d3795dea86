"""Keep a label text where a command hands it to a shell, as `sh -c './solver {alloy}'` does."""

from __future__ import annotations

import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import PureWindowsPath

_SHELL = re.compile(r"(a|ba|da|m?k|z)?sh")
# These read their arguments as code too, but by other rules or on another machine.
_FOREIGN = re.compile(r"(cmd|powershell|pwsh|ssh)(\.exe)?|.*\.(bat|cmd)")
_FOREIGN_SHELL = re.compile(r"t?csh|fish")
_RUNS_SCRIPT = re.compile(r"-[a-zA-Z]*c[a-zA-Z]*")


def script_place(arguments: Sequence[str]) -> int | None:
    """Return which argument a POSIX shell reads as its script."""
    shell = next((n for n, one in enumerate(arguments) if _SHELL.fullmatch(_stem(one))), None)
    if shell is None:
        return None
    places = range(shell + 1, len(arguments))
    flag = next((n for n in places if _RUNS_SCRIPT.fullmatch(arguments[n])), len(arguments))
    return next((n for n in places if n > flag and not arguments[n].startswith("-")), None)


def foreign_interpreter(arguments: Sequence[str]) -> str | None:
    """Return the program, if any, for which no label can be quoted safely."""
    has_script = any(map(_RUNS_SCRIPT.fullmatch, arguments))
    for name in (PureWindowsPath(argument).name.lower() for argument in arguments):
        if _FOREIGN.fullmatch(name) or (has_script and _FOREIGN_SHELL.fullmatch(name)):
            return name
    return None


def with_texts(script: str, texts: Mapping[str, str]) -> str:
    """Put the texts in the places of their marks, which are single characters.

    Each goes through a variable of the shell, whose value is no code in any kind of quotes.
    """
    names = {mark: f"multilattice_{n}" for n, mark in enumerate(texts) if mark in script}
    parts = [f"{name}={shlex.quote(texts[mark])}; " for mark, name in names.items()]
    opened, is_escaped = [""], False
    for place, letter in enumerate(script):
        within = opened[-1]
        if letter in names:
            form = {"'": "'\"${%s}\"'", '"': "${%s}"}.get(within, '"${%s}"')
            parts.append(form % names[letter])
        else:
            parts.append(letter)
        if is_escaped or (letter == "\\" and within != "'"):
            is_escaped = not is_escaped
        elif letter == within:
            opened.pop()
        elif within != "'" and (letter in '"`' or (letter == "'" and within != '"')):
            opened.append(letter)
        elif letter == "(" and within != "'" and (within != '"' or script[place - 1] == "$"):
            opened.append(")")
    return "".join(parts)


def _stem(argument: str) -> str:
    return PureWindowsPath(argument).name.lower().removesuffix(".exe")
