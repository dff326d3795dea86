"""Points whose coordinates have names: a dict, or a table or row of pandas."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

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
        return x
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
        return x
    columns = []
    for name, entry in variables.items():
        if labels.count(name) > 1:
            raise ValueError(f"x has the variable {name!r} twice")
        columns.append(real_array(f"x[{name!r}]", x[name] if name in labels else entry))
    try:
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
    except ValueError:
        shapes = ", ".join(f"{name!r}: {c.shape}" for name, c in zip(names, columns, strict=True))
        raise ValueError(f"the entries of x have shapes that do not match: {shapes}") from None
    # In one dimension a flat array would be read as that many points.
    return points.item() if points.shape == (1,) else points


def _stem(title: object) -> str:
    """Drop the case and a unit in brackets: "Load [N]" must not pass for another variable."""
    return re.split(r"(?<=.)[\[(]", str(title))[0].strip().casefold()
