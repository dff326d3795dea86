"""The warning that a fit on fixed nodes has taken a solver's code for a value."""

from __future__ import annotations

from collections.abc import Sequence

from .._base.failure_codes import Suspect, describe_codes
from .._base.suspects import RowNames
from .._base.warn import warn


def warn_of_codes(suspects: Sequence[Suspect], outputs: int, name_row: RowNames | None) -> None:
    if suspects:
        warn(
            f"{describe_codes(suspects, name_row or 'node {}'.format, range(outputs))}. This fit "
            "needs a true value at every node; learn and a study can leave failed runs out"
        )
