"""A study as plain arrays, numbers and strings, which `save` and `pickle` can store."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables, from_json, to_json
from .._base.checks import check_int, integer_array
from .._sampling.chunks import Chunk, finite_rows
from .points.sequence import PointSequence
from .study import FAILED, MISSING, Study

State: TypeAlias = dict[str, NDArray[Any] | str | int]


def restore_study(variables: Variables, seed: Any, plan: Any, repeated_calls: Any) -> Study:
    """Return a study without values, from numbers that a file gave."""
    steps = integer_array("plan", plan)
    if steps.ndim != 1:
        raise ValueError("plan must be a list of integers")
    seed = check_int("seed", seed, 0, 2**64 - 1)
    study = Study(PointSequence(variables, seed, tuple(steps.tolist())))
    study.repeated_calls = check_int("repeated_calls", repeated_calls, 0)
    return study


def state_of(study: Study) -> State:
    """Return all that a study knows. What it does not know yet is left out."""
    sequence, values = study.sequence, study.values
    state: State = {
        "variables": to_json(sequence.variables),
        "seed": np.array(sequence.seed, np.uint64),
        "plan": np.array(sequence.plan, np.int64),
        "repeated_calls": study.repeated_calls,
        "num_asked": study.num_asked,
        "failed": study.failed(),
    }
    if values is not None:
        state["values"] = values[: study.num_asked]
    if study.last_asked is not None:
        state["last_asked"] = study.last_asked
    if study.output_names is not None:
        state["output_names"] = json.dumps(list(study.output_names))
    return state


def study_from(state: Mapping[str, Any]) -> Study:
    """Undo `state_of`. Numbers and strings may have become arrays without axes."""
    variables = from_json(str(state["variables"]))
    seed, repeated, asked = (scalar(state, key) for key in ("seed", "repeated_calls", "num_asked"))
    study = restore_study(variables, seed, state["plan"], repeated)
    study.num_asked = check_int("num_asked", asked, 0, study.sequence.num_points)
    if "values" in state:
        values = np.asarray(state["values"])
        is_double = values.dtype in (np.float64, np.complex128)
        if not is_double or values.shape[:1] != (study.num_asked,) or not finite_rows(values).any():
            raise ValueError("values must hold doubles, with a row for each point that was asked")
        study.put(Chunk(0, values))
        study.status[study.status == FAILED] = MISSING  # A row of NaN may as well be missing.
    failed = _runs(state, "failed", study)
    study.tell(failed, np.full(len(failed), np.nan))
    if "last_asked" in state:
        study.last_asked = _runs(state, "last_asked", study)
    if "output_names" in state:
        names = json.loads(str(state["output_names"]))
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise ValueError("output_names must list strings")
        study.output_names = tuple(names)
    return study


def scalar(state: Mapping[str, Any], key: str) -> Any:
    value = state[key]
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _runs(state: Mapping[str, Any], key: str, study: Study) -> NDArray[np.intp]:
    runs = integer_array(key, state[key])
    if runs.ndim != 1 or ((runs < 0) | (runs >= study.num_asked)).any():
        raise ValueError(f"{key} must list runs that were asked for")
    return runs.astype(np.intp)
