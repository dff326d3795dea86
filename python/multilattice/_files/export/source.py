"""A C file in the making: the code that it needs, and tables of numbers."""

from __future__ import annotations

import enum
import re
from collections.abc import Iterator, Sequence
from importlib import resources
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# So many make a file of 85 MB, for which GCC needs 30 s and 1.4 GB.
MAX_NUMBERS = 4_000_000
_PER_LINE = {"double": 4, "int": 16}


class CKind(enum.Enum):
    """The C code's `enum ml_kind`. The first three are the warps, with a kernel's numbers."""

    linear, log, asinh, periodic, category = range(5)


class CTable:
    """A constant array. In a struct it stands for its address, which is null if it is empty."""

    def __init__(self, type_name: str, name: str, entries: Any) -> None:
        self.type_name, self.name, self.entries = type_name, name, entries

    def lines(self) -> Iterator[str]:
        yield f"static const {self.type_name} {self.name}[] = {{\n"
        step = _PER_LINE.get(self.type_name, 1)
        for start in range(0, len(self.entries), step):
            row = self.entries[start : start + step]
            cells = map(repr, row.tolist()) if step > 1 else map(_initialiser, row)
            yield f"  {', '.join(cells)},\n"
        yield "};\n"


class CSource:
    """Everything private in it begins with ``ml_``, until `name` takes that place."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._code: dict[str, None] = {}
        self._tables: list[CTable] = []
        self._count = 0

    def include(self, *files: str) -> None:
        """Add these files of the folder c, each once."""
        self._code |= dict.fromkeys(files)

    def require_room(self, count: int) -> None:
        """Refuse to go on if so many more numbers are too many."""
        if self._count + count > MAX_NUMBERS:
            raise ValueError(
                f"the result is too large for a C file: it needs at least {self._count + count:,} "
                f"numbers, and the limit is {MAX_NUMBERS:,}; export fewer outputs, or "
                "p.truncate(threshold)"
            )

    def doubles(self, name: str, values: ArrayLike) -> CTable:
        return self._numbers("double", name, np.asarray(values, np.float64))

    def ints(self, name: str, values: ArrayLike) -> CTable:
        return self._numbers("int", name, np.asarray(values, np.int64))

    def structs(self, type_name: str, rows: Sequence[tuple[Any, ...]]) -> CTable:
        """Each row has the fields of a ``struct ml_<type_name>``, in their order."""
        return self._added(f"struct ml_{type_name}", type_name, rows, sum(map(len, rows)))

    def lines(self) -> Iterator[str]:
        """Yield the code and then the tables."""
        for file in self._code:
            yield self.renamed(template(file)) + "\n"
        for table in self._tables:
            is_plain = table.type_name in _PER_LINE
            lines = table.lines()
            yield self.renamed(next(lines))
            yield from lines if is_plain else map(self.renamed, lines)

    def renamed(self, code: str) -> str:
        """With names of its own, the file can be included beside another."""
        return re.sub(r"\bml_", f"{self.name}_", code)

    def _numbers(self, type_name: str, name: str, values: NDArray[Any]) -> CTable:
        if not np.isfinite(values).all():
            raise ValueError(f"the result cannot be exported: its {name} are not finite")
        return self._added(type_name, name, values.ravel(), values.size)

    def _added(self, type_name: str, name: str, entries: Any, count: int) -> CTable:
        self.require_room(count)
        self._count += count
        table = CTable(type_name, f"ml_{name}_{len(self._tables)}" if count else "0", entries)
        if count:
            self._tables.append(table)
        return table


def template(file: str) -> str:
    return (resources.files(__package__) / "c" / f"{file}.c").read_text("ascii")


def _initialiser(field: Any) -> str:
    """No text gets through here, so none can become code."""
    if isinstance(field, tuple):
        return f"{{{', '.join(map(_initialiser, field))}}}"
    if isinstance(field, CTable):
        return field.name
    if isinstance(field, CKind):
        return f"ml_{field.name}"
    if isinstance(field, float):
        return repr(float(np.clip(field, -np.finfo(float).max, np.finfo(float).max)))
    return str(int(field))
