"""Make sure, before the work begins, that its results can be written and will replace nothing."""

from __future__ import annotations

import itertools
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from .._base.atomic import as_path


class Output:
    """A file that a command is going to write."""

    def __init__(self, name: str, *, force: bool) -> None:
        path = as_path("the output's name", name)
        self.path = path.absolute()  # The user's function may change directory.
        self._force = force
        if path.is_dir() or name.endswith(os.sep):
            raise IsADirectoryError(f"{name} is a folder; the output needs a file name")
        if path.is_file() and not force:
            raise FileExistsError(f"{name} exists; pass --force to replace it")
        if path.exists() and not path.is_file():
            return
        folder = path.resolve().parent
        if not folder.is_dir():
            raise FileNotFoundError(f"cannot write {name}: there is no folder {folder}")
        if not os.access(folder, os.W_OK | os.X_OK):
            raise PermissionError(f"cannot write {name}: the folder {folder} is read-only")

    def claim(self) -> Path:
        """Return where to write. If the name was taken during the work, both files are kept."""
        if self._force or not self.path.is_file():
            return self.path
        names = (self.path.with_stem(f"{self.path.stem}-{n}") for n in itertools.count(2))
        free = next(name for name in names if not name.exists())
        print(f"multilattice: {self.path} has appeared meanwhile; writing {free}", file=sys.stderr)
        return free


def reserve(names: Sequence[str], *, inputs: Sequence[str | None], force: bool) -> list[Output]:
    """Check the outputs. Not even --force lets one replace an input or another output."""
    taken = {as_path("the input's name", name).resolve() for name in inputs if name is not None}
    for name in names:
        path = as_path("the output's name", name).resolve()
        if path in taken and (path.is_file() or not path.exists()):
            raise ValueError(f"{name} is named twice; each output needs a file of its own")
        taken.add(path)
    return [Output(name, force=force) for name in names]
