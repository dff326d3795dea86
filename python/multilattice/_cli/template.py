"""A command line with a place for each variable, such as `./solver {a} --load={b}`."""

from __future__ import annotations

import os
import re
import shutil
import warnings
from collections.abc import Sequence

import numpy as np

from .._axes.variables import Variables
from .._base.platform.command_line import split_command
from .shell_script import foreign_interpreter, script_place, with_texts

# While the line is split, a private-use character stands for each place, as a name may have spaces.
_FIRST_MARK = 0xF0000
# Other braces, as in awk's programs and the shell's ${HOME}, are left as they are.
_UNKNOWN_PLACE = r"(?<!\$)\{(?P<unknown>[^\W\d]\w*(?::[\w.]*)?)\}"
_SHELL_OPERATORS = frozenset(("|", "||", "&", "&&", ";", "<", ">", ">>", "2>", "2>&1"))


class Template:
    """Raises at once for a misspelt name or a missing program."""

    def __init__(self, text: str, variables: Variables) -> None:
        marked = _mark_places(text, variables.names)
        try:
            self._arguments = split_command(marked)
        except ValueError as error:
            raise ValueError(f"--command: {str(error).lower()}") from None
        free = variables.free.tolist()
        unused = [variables.names[k] for k in free if chr(_FIRST_MARK + k) not in marked]
        places = " ".join(f"{{{name}}}" for name in unused)
        if len(unused) == len(free):
            raise ValueError(f"--command has no place for the variables; write them as {places}")
        _require_program(self._arguments[0])
        if unused:
            warnings.warn(f"--command has no place for {places}", stacklevel=2)
        self._labelled = {k: axis for k, axis in enumerate(variables.axes) if axis.labels}
        self._script = script_place(self._arguments)
        if interpreter := foreign_interpreter(self._arguments):
            for k, axis in self._labelled.items():
                unsafe = [label for label in axis.labels or () if not _is_plain(str(label))]
                if unsafe and chr(_FIRST_MARK + k) in marked:
                    raise ValueError(
                        f"--command: {interpreter} could run the label {unsafe[0]!r} of "
                        f"{variables.names[k]} as code; call a script that takes it as an argument"
                    )
        for operator in sorted(_SHELL_OPERATORS.intersection(self._arguments)):
            warnings.warn(
                f"--command runs without a shell, so {operator!r} is a plain argument; "
                "for a shell, write sh -c '...'",
                stacklevel=2,
            )

    def arguments(self, point: Sequence[float]) -> list[str]:
        """Fill in a point with all its digits. A whole number is written as one."""
        values = {_FIRST_MARK + k: repr(float(x)).removesuffix(".0") for k, x in enumerate(point)}
        for k, axis in self._labelled.items():
            values[_FIRST_MARK + k] = str(axis.cells(np.array([point[k]]))[0])
        texts = {chr(mark): text for mark, text in values.items() if not _is_plain(text)}
        plain = {mark: text for mark, text in values.items() if chr(mark) not in texts}
        return [
            with_texts(argument.translate(plain), texts)
            if place == self._script
            else argument.translate(values)
            for place, argument in enumerate(self._arguments)
        ]


def _is_plain(text: str) -> bool:
    """Tell whether a text is one word, and nothing more, to any shell."""
    return bool(re.fullmatch(r"[\w.+/-]+", text))


def _mark_places(text: str, names: Sequence[str]) -> str:
    marks = {name: chr(_FIRST_MARK + k) for k, name in enumerate(names)}
    # This is how a name arrives from a UTF-8 terminal under an ASCII locale.
    marks = {
        name.encode().decode("ascii", "surrogateescape"): marks[name] for name in names
    } | marks
    known = "|".join(map(re.escape, marks))

    def replace(match: re.Match[str]) -> str:
        if match["unknown"]:
            raise ValueError(
                f"--command has {match[0]}, but the variables are {', '.join(names)}; "
                f"write {{{match[0]}}} if the program needs these braces"
            )
        return match["literal"] or marks[match["name"]]

    return re.sub(
        rf"\{{(?P<literal>\{{[\w:.]+\}})\}}|\{{(?P<name>{known})\}}|{_UNKNOWN_PLACE}", replace, text
    )


def _require_program(name: str) -> None:
    if shutil.which(name) is not None:
        return
    if not os.path.isfile(name):
        raise FileNotFoundError(f"--command: there is no program {name!r}")
    if os.access(name, os.X_OK):
        raise FileNotFoundError(f"--command: {name!r} is not on the PATH; write ./{name}")
    raise PermissionError(f"--command: {name!r} is not executable; name its interpreter before it")
