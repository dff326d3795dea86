"""The warning that a study has fitted a solver's code for a failed run."""

from __future__ import annotations

from ..._base.failure_codes import describe_codes, spelled, suspected_codes
from ..runs import Runs


def describe_fitted_codes(runs: Runs, *, least: int) -> list[str]:
    """Return a warning if some code is in at least so many runs."""
    assert runs.values is not None
    suspects = suspected_codes(runs.values)
    if not any(len(suspect.rows) >= least for suspect in suspects):
        return []
    outputs = runs.output_names or range(runs.values[0].size)
    codes = ", ".join(map(spelled, sorted({suspect.value for suspect in suspects})[:8]))
    return [
        f"{describe_codes(suspects, 'run {}'.format, outputs)}. "
        f"To take such runs as failed, set failure_codes=[{codes}]"
    ]
