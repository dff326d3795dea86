"""Notice a variable that was called periodic although f differs at its two ends."""

from __future__ import annotations

import numpy as np

from .._base.checks import as_columns
from .._results.expansion import Expansion
from .estimate import root_mean_square

PLACES, LINES, MOST_VARIABLES = 16, 8, 64
# As a share of the period: a step across the seam, and like ones at the other places.
STEP = 1e-3
STEEPER = 4


def jumping_variables(expansion: Expansion, output: int) -> list[str]:
    """Return the variables in which the fit is far steeper where the period ends than elsewhere."""
    variables = expansion.variables
    count = len(variables.free)
    lines = np.random.default_rng(0).random((LINES, count))
    names = []
    for axis in np.flatnonzero(variables.periodic)[:MOST_VARIABLES]:
        quantiles = np.tile(lines, (2, PLACES, 1, 1))
        places = np.arange(PLACES) / PLACES + np.array([[-STEP], [STEP]])
        quantiles[..., axis] = places[..., np.newaxis] % 1
        values = as_columns(expansion.evaluate(variables.draw(quantiles.reshape(-1, count))))
        before, after = values[:, output].reshape(2, PLACES, LINES)
        steps = root_mean_square((after / 2 - before / 2).T)
        # A variable that hardly matters has only noise, whose steps may be uneven too.
        if steps[0] > max(STEEPER * steps[1:].max(), STEP * np.ravel(expansion.deviation)[output]):
            names.append(variables.names[variables.free[axis]])
    return names
