"""Results that are parts of a result, each with the record that it inherits."""

from __future__ import annotations

import math
import operator
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.reduction import Reduction
from .._base.checks import read_only
from .expansion import Expansion
from .record import History, Record


def reduced(expansion: Expansion, record: Record, reduction: Reduction) -> tuple[Expansion, Record]:
    """No run has confirmed a tolerance for it, and the errors on a section need not cancel."""
    made, lost = expansion.reduced(reduction)
    errors, reach = record.error_estimate, record.reach
    if errors is not None:
        errors = np.fmin(np.hypot(errors * made.error_ratio, lost), np.finfo(float).max)
        if reduction.fixed:
            reach = np.full(made.outputs, math.sqrt(record.num_samples or 1))
    no_steps = History(np.empty(0, np.int64), np.empty((0, *made.outputs)))
    domain = None if record.domain is None else read_only(record.domain[reduction.kept])
    own = Record(None, record.num_samples, errors, domain, False, no_steps, had_tolerance=False)
    return made, replace(
        own, output_names=record.output_names, reach=reach, value_range=record.value_range
    )


def some_outputs(expansion: Expansion, record: Record, which: Any) -> tuple[Expansion, Record]:
    outputs, names = expansion.outputs, record.output_names
    columns = _columns(which, outputs, names)

    def picked(array: Any) -> Any:
        if array is None:
            return None
        leading = np.shape(array)[: np.ndim(array) - len(outputs)]
        return np.asarray(np.reshape(array, (*leading, math.prod(outputs)))[..., columns])

    history = record.history
    if history is not None:
        history = History(history.num_samples, picked(history.error_estimate))
    arrays = {name: picked(getattr(record, name)) for name in _BY_OUTPUT}
    titles = names and tuple(names[column] for column in columns.flat)
    return expansion.output(columns), replace(
        record, history=history, output_names=titles, **arrays
    )


_BY_OUTPUT = ("error_estimate", "reach", "held_out", "value_range")


def _columns(
    which: Any, outputs: tuple[int, ...], names: tuple[str, ...] | None
) -> NDArray[np.intp]:
    """Return the flat numbers of outputs. As in NumPy, one name or number drops its axis."""
    count = math.prod(outputs)
    if isinstance(which, str):
        if which not in (names or ()):
            known = (
                f"there are {', '.join(map(repr, names[:30]))}" if names else "they have no names"
            )
            raise ValueError(f"no output is named {which!r}; {known}")
        return np.array((names or ()).index(which))
    if isinstance(which, tuple) and len(outputs) > 1:
        try:
            columns = np.asarray(np.arange(count).reshape(outputs)[which])
        except IndexError as error:
            raise ValueError(f"which is no index of the outputs {outputs}: {error}") from None
        if not columns.size:
            raise ValueError("which selects no output")
        return columns
    if isinstance(which, slice):
        which = range(count)[which]
    if isinstance(which, list | tuple | range) or np.ndim(which) == 1:
        if not len(which):
            raise ValueError("which selects no output")
        return np.hstack([_columns(one, outputs, names) for one in which])
    if isinstance(which, bool | np.bool_) or not hasattr(which, "__index__"):
        raise TypeError(f"which must be a name, a number, a slice or a list, not {which!r:.60}")
    if not -count <= operator.index(which) < count:
        raise ValueError(f"which is {which}, but there are {count:,} outputs, counted from 0")
    return np.array(operator.index(which) % count)
