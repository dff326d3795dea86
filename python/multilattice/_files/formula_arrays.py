"""What a result's formulas need to know of its distributions, for readers that have no SciPy.

These arrays follow from the others, so `load` needs none of them.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._axes.discrete import CountAxis
from .._axes.quantiles import Floats
from .._axes.tails import checked_tail
from .._axes.variables import Variables, from_json


def formula_arrays(variables: Variables, state: Mapping[str, Any]) -> dict[str, Floats]:
    """Return `counts` to go beside a result's variables, and `tail_limits` beside its tails."""
    arrays = {"counts": _counts(variables)}
    for name, value in state.items():
        if name.endswith("tails"):
            arrays[name.replace("tails", "tail_limits")] = tail_limits(variables, value)
        elif name.endswith("inner_variables"):
            arrays[name.replace("variables", "counts")] = _counts(from_json(value))
    return {name: array for name, array in arrays.items() if array.size}


def tail_limits(variables: Variables, tails: Floats) -> Floats:
    """Return each tail's column, its sign, and the distance from which it is constant."""
    ends = [(i, end) for i, axis in enumerate(variables.axes) for end in axis.basis.open_ends]
    rows = [
        (column, 2 * end.side - 1, float(end._distances(checked_tail(row).reach)))
        for (column, end), row in zip(ends, tails.tolist(), strict=True)
    ]
    return np.array(rows)


def _counts(variables: Variables) -> Floats:
    return np.array([(*a.box, len(a.values)) for a in variables.axes if isinstance(a, CountAxis)])
