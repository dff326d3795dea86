"""Points whose coordinates have names: a dict, or a table or row of pandas."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._axes.entries import naming
from .._axes.kinds import Axis
from .._axes.quantiles import Floats
from .._axes.variables import Variables
from .._base.checks import real_array

Points: TypeAlias = ArrayLike | Mapping[str, ArrayLike]


def by_name(x: Any, variables: Variables) -> Any:
    """Return labelled coordinates as an (..., dim) array, and anything else as it is.

    Fixed variables may be left out, and other columns are ignored. A table whose titles are no
    names of variables goes by position.
    """
    is_dict = isinstance(x, Mapping)
    if not is_dict and not (hasattr(x, "keys") and variables.is_named):
        return by_position("x", x, variables)
    labels = list(x.keys())
    names = variables.names
    missing = [names[place] for place in variables.free if names[place] not in labels]
    if missing:
        stems = [_stem(name) for name in names]
        misplaced = any(
            _stem(label) in stems and stems[place : place + 1] != [_stem(label)]
            for place, label in enumerate(labels)
        )
        if is_dict or misplaced:
            raise ValueError(f"x names its coordinates, but lacks the variable {missing[0]!r}")
        return by_position("x", x, variables)
    columns = []
    for name, axis in zip(names, variables.axes, strict=True):
        if labels.count(name) > 1:
            raise ValueError(f"x has the variable {name!r} twice")
        is_given = name in labels
        columns.append(
            _numbers(f"x[{name!r}]", axis, x[name]) if is_given else np.array(axis.box[0])
        )
    try:
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name!r}: {c.shape}" for name, c in zip(names, columns, strict=True))
        raise ValueError(f"the entries of x have shapes that do not match: {shapes}") from None
    # In one dimension a flat array would be read as that many points.
    return points.item() if points.shape == (1,) else points


def by_position(subject: str, x: Any, variables: Variables) -> Any:
    """Return rows that have labels in them as numbers, and anything else as it is."""
    if not any(axis.labels for axis in variables.axes) or holds_codes(x):
        return x
    cells = np.asarray(x, object)
    if variables.dim == 1:
        return _numbers(subject, variables.axes[0], cells)
    if cells.shape[-1:] != (variables.dim,):
        raise ValueError(f"{subject} must have shape (..., {variables.dim}), not {cells.shape}")
    columns = [
        _numbers(f"variable {name!r} of {subject}", axis, cells[..., place].tolist())
        for place, (name, axis) in enumerate(zip(variables, variables.axes, strict=True))
    ]
    return np.stack(columns, axis=-1)


def holds_codes(x: Any) -> bool:
    """An array of numbers holds what the function gets, whereas a table holds labels."""
    with suppress(TypeError, ValueError):
        is_table = hasattr(x, "keys") or hasattr(x, "columns")
        return not is_table and np.asarray(x).dtype.kind in "biuf"
    return False


def _numbers(subject: str, axis: Axis, cells: Any) -> Floats:
    if axis.labels is None:
        return real_array(subject, cells)
    with naming(subject):
        return axis.codes(cells)


def _stem(title: object) -> str:
    """Drop the case and a unit in brackets: "Load [N]" must not pass for another variable."""
    return re.split(r"(?<=.)[\[(]", str(title))[0].strip().casefold()
