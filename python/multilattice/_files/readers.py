"""Index sets, values and points from .npy files and from text tables."""

from __future__ import annotations

import contextlib
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from numpy.typing import NDArray

from .._base.atomic import PathLike, as_path
from .._base.checks import finite_array, numeric_array, require_memory
from .._base.npy import MAGIC, read_npy
from .._base.warn import warn
from .._designs.index_set import IndexSet
from .tables.columns import without_row_labels
from .tables.layout import Hints
from .tables.parser import parse_table
from .tables.status import name_failure, read_status
from .tables.table import Column, Table
from .text import decode

# The worst case, a table of single digits, becomes 4 bytes per byte, twice, beside its text.
MEMORY_PER_TEXT_BYTE = 12
MAX_PIPE_BYTES = 2**30
# Known by identity, since a Path cannot tell "-" from the file "./-".
STANDARD_INPUT = Path("standard input")


def read_index_set(
    path: PathLike, *, decimal: Literal[".", ","] | None = None, skip_rows: int | None = None
) -> IndexSet:
    """Read frequencies, one to a row, from an .npy file or a text table.

    Parameters
    ----------
    path : str or path-like
        Its content decides how it is read, not its name. ``"-"`` is standard input.
    decimal : {".", ","}, optional
        The decimal mark, for a file in which it cannot be recognised.
    skip_rows : int, optional
        How many lines stand above the data, for a file in which that cannot be recognised.

    Returns
    -------
    IndexSet
        In the file's order.

    Raises
    ------
    ValueError
        If the file is faulty or can be read in two ways. The message names the line.

    Examples
    --------
    >>> import multilattice as ml
    >>> from pathlib import Path
    >>> _ = Path("frequencies.csv").write_text("k1;k2\\n0;0\\n-1;2\\n")
    >>> ml.read_index_set("frequencies.csv").frequencies.tolist()
    [[0, 0], [-1, 2]]
    """
    with naming_errors(path) as source:
        table = read_table(source, Hints(decimal, skip_rows, integers=True))
        frequencies = without_row_labels(table)
        return IndexSet(frequencies.reshape(-1, 1) if frequencies.ndim == 1 else frequencies)


def read_values(
    path: PathLike, *, decimal: Literal[".", ","] | None = None, skip_rows: int | None = None
) -> NDArray[Any]:
    """Read the values of a function, one node to a row, from an .npy file or a text table.

    Parameters
    ----------
    path, decimal, skip_rows
        As for `read_index_set`.

    Returns
    -------
    ndarray of float64 or complex128
        Shape ``(n,)`` for a single column or a single row, and ``(n, m)`` for m columns.
        Columns of text and the row labels of pandas and R are left out.

    Raises
    ------
    ValueError
        If the file is faulty, holds NaN or infinity, or can be read in two ways.

    Examples
    --------
    >>> import multilattice as ml
    >>> from pathlib import Path
    >>> _ = Path("values.txt").write_text("pressure\\n 1.5D+00\\n-2.5D-01\\n")
    >>> ml.read_values("values.txt").tolist()
    [1.5, -0.25]
    """
    with naming_errors(path) as source:
        table = read_table(source, Hints(decimal, skip_rows))
        values = without_row_labels(table)
    warn_if_cut(table, source)
    status, failed = read_status(table, (), is_told=True)
    if failed.any():
        warn(f"{source}: {name_failure(table, status, failed)}, but its row is among the values")
    return values.ravel() if values.ndim == 2 and 1 in values.shape else values


def warn_if_cut(table: Table, source: Path) -> None:
    """Warn of a file that seems to end inside a number."""
    if table.cut_line is not None:
        warn(
            f"{source}: line {table.cut_line}, the last row, has no line break and fewer digits "
            "than the rows before it; the file may have been cut inside its last number"
        )


@contextlib.contextmanager
def naming_errors(path: PathLike) -> Iterator[Path]:
    """Put the file's name before whatever is found wrong with its content."""
    source = STANDARD_INPUT if path == "-" else as_path("path", path)
    try:
        yield source
    except (ValueError, TypeError) as error:
        raise ValueError(f"{source}: {error}") from None


def read_table(path: Path, hints: Hints) -> Table:
    """Read an .npy file or a text table."""
    content = read_content(path)
    if isinstance(content, str):
        return parse_table(content, hints)
    if content.ndim == 0 or content.size == 0:
        raise ValueError(f"the array has shape {content.shape}; it needs at least one row")
    if hints.holes:
        content = numeric_array("values", content)
        content = np.where(np.isfinite(content), content, np.nan)
    elif not hints.integers:
        content = finite_array("values", content)
    numbers = content.reshape(len(content), -1)
    require_memory(100 * numbers.shape[1], f"the columns of {path}")
    columns = tuple(map(Column, range(1, numbers.shape[1] + 1)))
    return Table(numbers, columns, array_shape=content.shape)


def read_content(path: Path) -> NDArray[Any] | str:
    """Return an .npy file's array or any other file's text, if there is memory for it."""
    with open_input(path) as stream:
        is_npy = stream.read(len(MAGIC)) == MAGIC
        size = stream.seek(0, io.SEEK_END)
        stream.seek(0)
        if is_npy:
            return read_npy(stream, size)
        require_memory(MEMORY_PER_TEXT_BYTE * size, f"reading {path} as text")
        return decode(stream.read())


def open_input(path: Path) -> BinaryIO:
    """Open a file, a pipe or standard input as a stream that can seek."""
    if path is STANDARD_INPUT:
        if sys.stdin is None:
            raise ValueError("it is closed")
        return io.BytesIO(_read_pipe(sys.stdin.buffer))
    if path.is_file():
        return path.open("rb")
    with path.open("rb") as file:
        return io.BytesIO(_read_pipe(file))


def _read_pipe(file: BinaryIO) -> bytes:
    data = io.BytesIO()
    while block := file.read(2**20):
        data.write(block)
        if data.tell() > MAX_PIPE_BYTES:
            raise ValueError(f"a pipe may deliver {MAX_PIPE_BYTES:,} bytes at most; use a file")
    return data.getvalue()
