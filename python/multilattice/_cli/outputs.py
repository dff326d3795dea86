"""Make sure, before the work begins, that its results can be written and will replace nothing."""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import sys
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from numpy.typing import NDArray

from .._axes.kinds import Axis
from .._base.atomic import as_path, atomic_write, write_all
from .._base.progress import progress_bar
from .._files.archive import save
from .._files.tables.writer import write_table


class OutputFile:
    """A file that a command is going to write, or standard output if its name is "-"."""

    def __init__(self, name: str, *, force: bool) -> None:
        path = as_path("the output's name", name)
        self.path = path.absolute()  # The user's function may change directory.
        self._force = force
        self.is_standard = name == "-"
        if self.is_standard:
            return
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


def reserve(names: Sequence[str], *, inputs: Sequence[str | None], force: bool) -> list[OutputFile]:
    """Check the outputs. Not even --force lets one replace an input or another output."""
    for group, stream in ((inputs, "input"), (names, "output")):
        if list(group).count("-") > 1:
            raise ValueError(f"- is named twice, but only one file can be standard {stream}")
    files = [name for name in inputs if name not in (None, "-")]
    taken = {as_path("the input's name", name).resolve() for name in files}
    for name in [name for name in names if name != "-"]:
        path = as_path("the output's name", name).resolve()
        if path in taken and (path.is_file() or not path.exists()):
            raise ValueError(f"{name} is named twice; each output needs a file of its own")
        taken.add(path)
    return [OutputFile(name, force=force) for name in names]


def save_to(output: OutputFile, obj: Any) -> None:
    """Save an object as an .npz file."""
    if not output.is_standard:
        save(output.claim(), obj)
        return
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "archive.npz")
        save(path, obj)
        with path.open("rb") as stream:
            while block := stream.read(2**20):
                write_all(sys.stdout.buffer, block)


def beside(*outputs: OutputFile) -> contextlib.AbstractContextManager[Any]:
    """Send what is printed to standard error if one of the outputs takes standard output."""
    is_taken = any(output.is_standard for output in outputs)
    return contextlib.redirect_stdout(sys.stderr) if is_taken else contextlib.nullcontext()


@contextlib.contextmanager
def writing_table(
    output: OutputFile,
    rows: int,
    blocks: Iterable[NDArray[Any]],
    *,
    titles: Sequence[str] = (),
    numbered: bool = False,
    axes: Sequence[Axis] = (),
) -> Iterator[None]:
    """Write a table, which appears only when the `with` block has succeeded.

    Standard output is separated by commas if it has titles, and otherwise by spaces.
    """
    write = functools.partial(write_table, titles=titles, numbered=numbered, axes=axes)
    if output.is_standard:
        yield
        suffix = ".csv" if titles else ""
        write(sys.stdout.buffer, suffix, rows, blocks)
        sys.stdout.buffer.flush()
        return
    path = output.claim()
    with atomic_write(path) as stream:
        blocks = _with_progress(blocks, rows)
        write(stream, path.suffix, rows, blocks)
        stream.flush()
        yield


def _with_progress(blocks: Iterable[NDArray[Any]], rows: int) -> Iterator[NDArray[Any]]:
    with progress_bar(None, "writing", rows, "rows") as bar:
        for block in blocks:
            yield block
            bar.update(len(block))
