"""Turn what users hand over into doubles, with NaN wherever a value is missing."""

from __future__ import annotations

import decimal
import itertools
import math
import numbers
import reprlib
from typing import Any

import numpy as np
import numpy.ma  # Now, since a child that is forked during an import hangs in it.
from numpy.typing import NDArray

_MAX_AXES = 32


def numbers_with_gaps(value: object) -> NDArray[Any]:
    """Return float64 or complex128 values, copied only if need be.

    What is masked, None or pandas' NA becomes NaN, at any depth, and so does a whole row that is
    given as one of these or as a lone NaN. Decimals and fractions are real. Raises TypeError for
    what is no number, and ValueError for rows that differ.
    """
    return _convert(value, _MAX_AXES)


def _convert(value: Any, axes_left: int) -> NDArray[Any]:
    if axes_left == 0:
        raise ValueError("its lists are nested too deeply")
    if np.ma.isMaskedArray(value):
        mask = np.ma.getmaskarray(value)
        data = np.where(mask, np.nan, value.data) if value.dtype.kind == "O" else value.data
        return np.where(mask, np.nan, _convert(data, axes_left - 1))
    if isinstance(value, list | tuple) and holds_masks(value):
        return _from_rows(value, axes_left)
    try:
        array = np.asarray(value)
    except ValueError:
        return _from_rows(value, axes_left)
    if array.dtype.kind == "O":
        return _from_rows(array, axes_left) if array.ndim else np.array(_number(array.item()))
    if array.dtype.kind not in "biufc":
        raise TypeError(f"its type is {array.dtype}")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def holds_masks(items: Any) -> bool:
    """Look through nested lists level by level. NumPy would read what their masks hide."""
    for _ in range(_MAX_AXES):
        kinds = set(map(type, items))
        if any(issubclass(kind, np.ma.MaskedArray) for kind in kinds):
            return True
        if not any(issubclass(kind, list | tuple) for kind in kinds):
            return False
        lists = {id(item): item for item in items if isinstance(item, list | tuple)}
        items = list(itertools.chain.from_iterable(lists.values()))
    raise ValueError("its lists are nested too deeply")


def _from_rows(items: Any, axes_left: int) -> NDArray[Any]:
    rows = [
        np.array(_number(item))
        if isinstance(item, numbers.Number)
        else _convert(item, axes_left - 1)
        for item in items
    ]
    shapes = {row.shape for row in rows if row.ndim or np.isfinite(row)}
    if len(shapes) > 1:
        raise ValueError("its rows differ")
    shape = shapes.pop() if shapes else ()
    return np.array([row if row.shape == shape else np.full(shape, row) for row in rows])


def _number(item: Any) -> float | complex:
    if item is None or type(item).__name__ == "NAType":  # pandas need not be installed.
        return math.nan
    if not isinstance(item, str | bytes):
        try:
            if isinstance(item, numbers.Real | decimal.Decimal):
                return float(item)
            number = complex(item)  # Symbolic and multiple-precision numbers
            return number if number.imag or isinstance(item, numbers.Complex) else number.real
        except OverflowError:
            return math.inf
        except (TypeError, ValueError):
            pass
    raise TypeError(f"it holds {reprlib.repr(item)}")
