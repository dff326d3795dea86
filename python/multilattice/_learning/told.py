"""Check the arrays that `tell` is given."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables
from .._base.checks import integer_array, real_array
from .._base.gaps import numbers_with_gaps
from .._results.named_points import by_position


def told_points(points: Any, variables: Variables) -> NDArray[np.float64]:
    """Return (n, dim) points. A data frame's columns are found by name, if it has them all."""
    if set(variables.names) <= set(getattr(points, "columns", ())):
        points = points[list(variables.names)]
    array, dim = real_array("points", by_position("points", points, variables)), variables.dim
    if array.ndim <= 1 and (dim == 1 or array.size in (0, dim)):
        return array.reshape(-1, dim)
    if array.shape[1:] != (dim,):
        raise ValueError(f"points must have shape (n, {dim}), not {array.shape}")
    return array


def told_runs(runs: Any) -> NDArray[np.intp]:
    numbers = integer_array("runs", runs)
    if numbers.ndim > 1:
        raise ValueError(f"runs must be a list of numbers, not of shape {numbers.shape}")
    return numbers.astype(np.intp).reshape(-1)


def checked_names(names: Any, outputs: tuple[int, ...] | None) -> tuple[str, ...] | None:
    """Return the titles of outputs of this shape."""
    if names is None:
        return None
    if outputs is None:
        raise ValueError("output_names can be set only once a value has been told")
    titles = (names,) if isinstance(names, str) else tuple(names)
    if not all(isinstance(title, str) for title in titles) or len(titles) != math.prod(outputs):
        raise ValueError(f"output_names must be {math.prod(outputs)} strings, not {names!r}")
    return titles


def split_frame(values: Any, points: Any, variables: Variables) -> tuple[Any, Any]:
    """Return the values and the points, where one data frame may hold both."""
    titles = list(getattr(values, "columns", ()))
    if not set(variables.names) < set(titles):
        return values, points
    outputs = [title for title in titles if title not in variables.names]
    return values[outputs], values if points is None else points


def told_outputs(values: Any, names: tuple[str, ...] | None) -> tuple[Any, tuple[str, ...] | None]:
    """Put a data frame's columns in the order of `names`. The first frame gives the names."""
    titles = tuple(getattr(values, "columns", ()))
    if not titles or not all(isinstance(t, str) and titles.count(t) == 1 for t in titles):
        return values, names
    if names is not None and set(titles) != set(names):
        raise ValueError(f"values has the columns {titles}, but the outputs are {names}")
    return values[list(names or titles)], names or titles


def told_values(values: Any, count: int, each: str) -> NDArray[Any]:
    """Return a row for `each` of `count` things. A single row may come without its axis."""
    try:
        array = numbers_with_gaps(values)
    except (TypeError, ValueError) as error:
        raise type(error)(f"values must be an array of numbers, but {error}") from None
    if count == 1 and array.ndim <= 1 and array.shape != (1,):
        array = array[np.newaxis]
    if array.shape[:1] != (count,) or 0 in array.shape[1:]:
        raise ValueError(
            f"values must have shape ({count},) or ({count}, m), a row for each {each}, "
            f"not {array.shape}"
        )
    return array
