"""The variables that the columns of a table of runs stand for, where the user names none."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.categorical import Categorical
from .._axes.entries import naming
from .._axes.variables import Variables, as_variables
from .._base.gaps import numbers_with_gaps

# So few labels are a category, even if most of them occur once.
FEW_LABELS = 4


def variables_of(columns: Mapping[str, Any]) -> Variables:
    """Return a variable for each column, which is an array, a list or a pandas series.

    Numbers give the interval over their range, or a fixed variable if they are all the same.
    Text, truth values and pandas' categories give equally likely labels.
    """
    entries = {}
    for name, column in columns.items():
        with naming(f"column {name!r}"):
            entries[name] = _entry_of(column)
    if all(_is_constant(entry) for entry in entries.values()):
        raise ValueError("no column of the points varies, so there is nothing to learn from")
    return as_variables(entries)


def _is_constant(entry: Any) -> bool:
    return len(entry.labels) == 1 if isinstance(entry, Categorical) else entry[0] == entry[1]


def _entry_of(column: Any) -> Any:
    cells = np.asarray(column, None if hasattr(column, "dtype") else object)
    if cells.dtype.kind in "mM":
        raise TypeError("it holds dates or times; turn them into numbers, or leave it out")
    if cells.dtype.kind in "iufc":
        kinds: set[type] = set()
    else:
        kinds = set(map(type, cells.tolist()))
    categories = getattr(getattr(column, "dtype", None), "categories", None)
    if categories is None and kinds != {bool} and not any(issubclass(k, str) for k in kinds):
        x = numbers_of(column)
        return float(x.min()), float(x.max())
    counts = Counter(cells.tolist())
    if gaps := [label for label in counts if _is_gap(label)]:
        row = next(row for row, cell in enumerate(cells.tolist()) if _is_gap(cell))
        raise ValueError(_describe_gap(row, repr(gaps[0])))
    if categories is not None:
        return Categorical([label for label in categories.tolist() if label in counts])
    _require_labels(counts, cells)
    return Categorical(sorted(counts))


def numbers_of(column: Any) -> NDArray[np.float64]:
    """Return a column of the points, which must be real and have no gap."""
    try:
        x = numbers_with_gaps(column)
    except TypeError as error:
        raise TypeError(f"it must hold numbers, but {error}") from None
    if x.dtype.kind == "c":
        raise TypeError("it must be real, not complex")
    if not (is_known := np.isfinite(x)).all():
        row = int(np.argmin(is_known))
        raise ValueError(_describe_gap(row, "NaN" if np.isnan(x[row]) else str(x[row])))
    return x


def _is_gap(cell: Any) -> bool:
    if isinstance(cell, str):
        return not cell.strip()
    return cell is None or type(cell).__name__ == "NAType" or bool(cell != cell)


def _describe_gap(row: int, cell: str) -> str:
    return (
        f"it has {cell} in row {row}, counting from 0. A run needs all of its inputs: "
        "fill them in, or leave out the run, or the column if it is no input"
    )


def _require_labels(counts: Counter[Any], cells: NDArray[Any]) -> None:
    """Refuse text that is no category: numbers with a stray word, or the names of the runs."""
    is_mixed = len({isinstance(label, str) for label in counts}) > 1
    singles = sum(count == 1 for count in counts.values())
    if not is_mixed and (len(counts) <= FEW_LABELS or 2 * singles <= len(cells)):
        return
    words = [label for label in counts if not _is_number(label)]
    if not words:
        raise ValueError("it holds numbers as text; turn them into numbers")
    if is_mixed or 2 * len(words) < len(counts):
        row = cells.tolist().index(words[0])
        raise ValueError(f"it holds numbers, but {words[0]!r:.60} in row {row}, counting from 0")
    raise ValueError(
        f"it has {len(counts):,} different labels in {len(cells):,} runs, such as "
        f"{words[0]!r:.60}, so it seems to name the runs. Leave it out, or give the variables"
    )


def _is_number(cell: Any) -> bool:
    try:
        float(cell)
    except (TypeError, ValueError):
        return False
    return True
