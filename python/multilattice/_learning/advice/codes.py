"""The warning that a study has fitted a solver's code for a failed run."""

from __future__ import annotations

import math

from ..._base.failure_codes import Suspect, describe_codes, spelled
from ..runs import Runs


def describe_fitted_codes(runs: Runs, suspects: list[Suspect]) -> list[str]:
    if not suspects:
        return []
    outputs = runs.output_names or range(math.prod(runs.outputs or ()))
    codes = ", ".join(map(spelled, sorted({suspect.value for suspect in suspects})[:8]))
    return [
        f"{describe_codes(suspects, 'run {}'.format, outputs)}. "
        f"To take such runs as failed, set failure_codes=[{codes}]"
    ]
