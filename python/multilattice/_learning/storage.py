"""A table of runs as plain values: for `save` and `pickle`, and in a checkpoint."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables, from_json, to_json
from .._base.checks import check_int, integer_array, real_array
from .._sampling.checkpoint import MANIFEST, Checkpoint
from .._sampling.chunks import Chunk
from .points.sequence import PointSequence
from .runs import FAILED, MISSING, Runs

StoredRuns: TypeAlias = dict[str, NDArray[Any] | str | int]

PROBLEM_KEYS = ("variables", "seed", "plan", "repeated_calls")


def _empty_runs(
    variables: Variables, seed: Any, plan: Any, repeated_calls: Any, given: Any
) -> Runs:
    """Return a table without values, from numbers that a file gave."""
    steps = integer_array("plan", plan)
    if steps.ndim != 1:
        raise ValueError("plan must be a list of integers")
    if given is not None:
        given = real_array("given", given)
        if given.shape[1:] != (variables.dim,):
            raise ValueError("given must have a column for each variable")
        variables.check_inside(given)
    runs = Runs(PointSequence(variables, seed, tuple(steps.tolist()), given))
    runs.repeated_calls = check_int("repeated_calls", repeated_calls, 0)
    return runs


def state_of(runs: Runs) -> StoredRuns:
    """Return all that the table knows. What it does not know yet is left out."""
    sequence, values = runs.sequence, runs.values
    state: StoredRuns = {
        "variables": to_json(sequence.variables),
        "seed": np.array(sequence.seed, np.uint64),
        "plan": np.array(sequence.plan, np.int64),
        "repeated_calls": runs.repeated_calls,
        "num_asked": runs.num_asked,
        "failed": runs.failed(),
    }
    if sequence.num_given:
        state["given"] = sequence.given
    if values is not None:
        state["values"] = values[: runs.num_asked].copy()
    if runs.last_asked is not None:
        state["last_asked"] = runs.last_asked
    if runs.output_names is not None:
        state["output_names"] = json.dumps(list(runs.output_names))
    return state


def runs_from(state: Mapping[str, Any]) -> Runs:
    """Undo `state_of`. Numbers and strings may have become arrays without axes."""
    variables = from_json(str(state["variables"]))
    seed, repeated, asked = (scalar(state, key) for key in ("seed", "repeated_calls", "num_asked"))
    runs = _empty_runs(variables, seed, state["plan"], repeated, state.get("given"))
    runs.num_asked = check_int("num_asked", asked, 0, runs.sequence.num_points)
    if "values" in state:
        values = np.asarray(state["values"])
        is_double = values.dtype in (np.float64, np.complex128)
        if not is_double or values.shape[:1] != (runs.num_asked,) or not np.isfinite(values).any():
            raise ValueError("values must hold doubles, with a row for each point that was asked")
        runs.put(Chunk(0, values))
        runs.status[runs.status == FAILED] = MISSING  # A row of NaN may as well be missing.
    failed = _numbers(state, "failed", runs)
    runs.tell(failed, np.full(len(failed), np.nan))
    if "last_asked" in state:
        runs.last_asked = _numbers(state, "last_asked", runs)
    if "output_names" in state:
        names = json.loads(str(state["output_names"]))
        if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
            raise ValueError("output_names must list strings")
        runs.output_names = tuple(names)
    return runs


def scalar(state: Mapping[str, Any], key: str) -> Any:
    value = state[key]
    return value.item() if isinstance(value, np.ndarray) and value.ndim == 0 else value


def _numbers(state: Mapping[str, Any], key: str, runs: Runs) -> NDArray[np.intp]:
    numbers = integer_array(key, state[key])
    if numbers.ndim != 1 or ((numbers < 0) | (numbers >= runs.num_asked)).any():
        raise ValueError(f"{key} must list runs that were asked for")
    return numbers.astype(np.intp)


def describe_problem(runs: Runs) -> dict[str, Any]:
    """Return what decides the points, and the budget that was spent beside them, as JSON types."""
    sequence = runs.sequence
    return {
        "variables": json.loads(to_json(sequence.variables)),
        "seed": sequence.seed,
        "plan": list(sequence.plan),
        "repeated_calls": runs.repeated_calls,
        **({"given": sequence.given.tolist()} if sequence.num_given else {}),
    }


def runs_to_resume(store: Checkpoint, variables: Variables) -> Runs | None:
    """Return the stored runs, if there are any. Refuses other variables."""
    problem = store.problem
    if problem is None:
        return None
    try:
        is_same = variables.matches(Variables.from_description(problem["variables"]))
    except ValueError:
        is_same = False
    if not is_same:
        raise store.refusal("was made for other variables")
    try:
        seed, plan, repeated = (problem[key] for key in PROBLEM_KEYS[1:])
        runs = _empty_runs(variables, seed, plan, repeated, problem.get("given"))
    except (TypeError, ValueError) as error:
        raise store.refusal(f"has a damaged {MANIFEST}") from error
    num_points = runs.sequence.num_points
    for chunk in store.read(0, num_points):
        is_failed = not np.isfinite(chunk.values).any()
        fits = is_failed or runs.outputs in (None, chunk.values.shape[1:])
        if fits and chunk.stop <= num_points:
            runs.put(chunk)
    return runs
