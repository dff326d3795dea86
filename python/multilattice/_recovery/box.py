"""The variables of `recover`, and the box of frequencies that it searches."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._axes.entries import is_list
from .._axes.variables import Variables, as_variables, periodic_variables
from .._base.checks import MAX_COORDINATE, MAX_DIM, check_int

# Beyond this, the rounding of the points would hide terms of a thousandth of the function.
MOST_BLUR = 1e-4


@dataclass(frozen=True)
class FrequencyBox:
    """`reach` bounds the size of the frequency of each variable, and is 0 for a fixed one."""

    variables: Variables
    reach: tuple[int, ...]

    def blur(self) -> float:
        """Return the relative error that the rounding of a point may cause in a wave of the box."""
        free = self.variables.free
        low, high = self.variables.box[free].T
        coarseness = np.maximum(np.maximum(abs(low), abs(high)) / (high - low), 1)
        turns = float(np.linalg.norm(coarseness * np.array(self.reach)[free]))
        return 2 * math.pi * math.ulp(1.0) * turns


def checked_box(variables: Any, max_frequency: Any) -> FrequencyBox:
    """Return the box that the arguments of `recover` describe."""
    if isinstance(variables, numbers.Real):
        variables = periodic_variables(None, check_int("variables", variables, 1, MAX_DIM))
    variables = as_variables(variables)
    if not variables.periodic.all():
        name = variables.names[variables.free[np.argmin(variables.periodic)]]
        raise ValueError(
            f"variables must be periodic, but {name!r} is not. If f is periodic in it, give "
            "Periodic(low, high), or 'periodic' in a variables file; otherwise use learn"
        )
    box = FrequencyBox(variables, _checked_reach(max_frequency, variables))
    if box.blur() > MOST_BLUR:
        raise ValueError(
            "max_frequency is too large for these variables: the rounding of a point would turn "
            f"a wave by {box.blur():.1g} radians. Lower it, or move the periods nearer to zero"
        )
    return box


def _checked_reach(given: Any, variables: Variables) -> tuple[int, ...]:
    if isinstance(given, Mapping):
        if unknown := [name for name in given if name not in variables]:
            raise ValueError(f"max_frequency has {unknown[0]!r}, which is no variable")
    elif is_list(given) and len(given) != variables.dim:
        raise ValueError(
            f"max_frequency must be one number, or one for each of the {variables.dim} "
            f"variables, but has {len(given)}"
        )
    reach = [0] * variables.dim
    for place in variables.free.tolist():
        name = variables.names[place]
        if isinstance(given, Mapping):
            if name not in given:
                raise ValueError(f"max_frequency lacks the variable {name!r}")
            label, entry = f"max_frequency[{name!r}]", given[name]
        elif is_list(given):
            label, entry = f"max_frequency[{place}]", given[place]
        else:
            label, entry = "max_frequency", given[()] if isinstance(given, np.ndarray) else given
        reach[place] = check_int(label, entry, 0, MAX_COORDINATE)
    return tuple(reach)
