"""Write nodes and values for other programs: .npy, or text that loses no digit."""

from __future__ import annotations

import csv
import io
from collections.abc import Iterable, Sequence
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from ..._axes.kinds import Axis
from ..._base.atomic import write_all
from .cells import escape, quoted

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_table(
    stream: BinaryIO,
    suffix: str,
    rows: int,
    blocks: Iterable[NDArray[Any]],
    *,
    titles: Sequence[str] = (),
    numbered: bool = False,
    axes: Sequence[Axis] = (),
) -> None:
    """Write `rows` rows, which arrive in blocks, in the format that a file suffix stands for.

    Text gets the `titles` as its header. If `numbered`, its first column is written as integers.
    The last columns belong to the `axes`, which give them their labels and whole numbers.
    """
    suffix = suffix.lower()
    delimiter = _DELIMITERS.get(suffix, " ")
    if titles and suffix != ".npy":
        write_all(stream, _header(titles, delimiter).encode())
    for number, block in enumerate(blocks):
        if suffix != ".npy":
            write_all(stream, _as_text(block, delimiter, axes, numbered=numbered).encode())
            continue
        if number == 0:
            shape = (rows, *block.shape[1:])
            header = {"descr": block.dtype.str, "fortran_order": False, "shape": shape}
            npy_format.write_array_header_1_0(stream, header)
        write_all(stream, block.tobytes())


def _header(titles: Sequence[str], delimiter: str) -> str:
    """A spreadsheet may split at any delimiter, which must not lay a formula bare."""
    has_marks = any(mark in title for title in titles for mark in ",;\t#%")
    line = io.StringIO()
    csv.writer(
        line, delimiter=delimiter, quoting=csv.QUOTE_ALL if has_marks else csv.QUOTE_MINIMAL
    ).writerow(map(escape, titles))
    return line.getvalue().removesuffix("\r\n") + "\n"


def _as_text(block: NDArray[Any], delimiter: str, axes: Sequence[Axis], *, numbered: bool) -> str:
    if not len(block):
        return ""
    table = np.ascontiguousarray(block).reshape(len(block), -1)
    # The exponent keeps every cell recognisable as a real number, whatever reads it.
    cells = ["%.16e%+.16ei" if table.dtype.kind == "c" else "%.16e"] * table.shape[1]
    if numbered:
        cells[0] = "%d"
    entries: list[Any] = table.view(np.float64).ravel().tolist()
    for column, axis in enumerate(axes, len(cells) - len(axes)):
        if axis.is_discrete:
            cells[column] = "%s"
            entries[column :: len(cells)] = map(_as_cell, axis.cells(table[:, column]))
    return (delimiter.join(cells) + "\n") * len(table) % tuple(entries)


def _as_cell(label: str | float) -> str:
    return quoted(label) if isinstance(label, str) else str(label)
