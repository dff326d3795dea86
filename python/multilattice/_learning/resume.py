"""What a checkpoint of `learn` records, and the study that a rerun finds in it."""

from __future__ import annotations

import json
import math
from typing import Any

from .._axes.variables import Variables, to_json
from .._sampling.checkpoint import MANIFEST, Checkpoint
from .state import restore_study
from .study import Study

PROBLEM_KEYS = ("variables", "seed", "plan", "repeated_calls")


def describe_problem(study: Study) -> dict[str, Any]:
    """Return what decides the points, and the budget that was spent beside them, as JSON types."""
    sequence = study.sequence
    return {
        "variables": json.loads(to_json(sequence.variables)),
        "seed": sequence.seed,
        "plan": list(sequence.plan),
        "repeated_calls": study.repeated_calls,
    }


def study_to_resume(store: Checkpoint, variables: Variables) -> Study | None:
    """Return the stored study, if there is one. Refuses other variables."""
    problem = store.problem
    if problem is None:
        return None
    wanted, stored = json.loads(to_json(variables)), problem["variables"]
    if not isinstance(stored, dict) or not _same(wanted["variables"], stored.get("variables")):
        raise store.refusal("was made for other variables")
    try:
        study = restore_study(variables, *(problem[key] for key in PROBLEM_KEYS[1:]))
    except (TypeError, ValueError) as error:
        raise store.refusal(f"has a damaged {MANIFEST}") from error
    num_points = study.sequence.num_points
    for chunk in store.read(0, num_points):
        is_failed = next(chunk.finite_parts(), None) is None
        fits = is_failed or study.outputs in (None, chunk.values.shape[1:])
        if fits and chunk.stop <= num_points:
            study.put(chunk)
    return study


def _same(wanted: Any, stored: Any, tolerance: float = 0.0) -> bool:
    """Compare JSON types. A distribution's map is computed, so its last bits vary by machine."""
    if isinstance(wanted, dict) and isinstance(stored, dict):
        return wanted.keys() == stored.keys() and all(
            _same(wanted[key], stored[key], 1e-12 if key == "map" else tolerance) for key in wanted
        )
    if isinstance(wanted, list) and isinstance(stored, list):
        return len(wanted) == len(stored) and all(
            _same(*pair, tolerance) for pair in zip(wanted, stored, strict=True)
        )
    if isinstance(wanted, float) and isinstance(stored, float):
        return math.isclose(wanted, stored, rel_tol=tolerance)
    return bool(wanted == stored)
