"""Write nodes and values for other programs: .npy, or text that loses no digit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, BinaryIO

import numpy as np
from numpy.lib import format as npy_format
from numpy.typing import NDArray

from .._base.atomic import write_all

_DELIMITERS = {".csv": ",", ".tsv": "\t"}


def write_table(stream: BinaryIO, suffix: str, rows: int, blocks: Iterable[NDArray[Any]]) -> None:
    """Write `rows` rows, which arrive in blocks, in the format that a file suffix stands for."""
    suffix = suffix.lower()
    for number, block in enumerate(blocks):
        if suffix != ".npy":
            write_all(stream, _as_text(block, _DELIMITERS.get(suffix, " ")).encode())
            continue
        if number == 0:
            shape = (rows, *block.shape[1:])
            header = {"descr": block.dtype.str, "fortran_order": False, "shape": shape}
            npy_format.write_array_header_1_0(stream, header)
        write_all(stream, block.tobytes())


def _as_text(block: NDArray[Any], delimiter: str) -> str:
    table = np.ascontiguousarray(block).reshape(len(block), -1)
    # The exponent keeps every cell recognisable as a real number, whatever reads it.
    cell = "%.16e%+.16ei" if table.dtype.kind == "c" else "%.16e"
    row = delimiter.join([cell] * table.shape[1]) + "\n"
    return row * len(table) % tuple(table.view(np.float64).ravel().tolist())
