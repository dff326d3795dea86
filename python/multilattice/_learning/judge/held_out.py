"""What the winning fits predicted at runs that they had not seen, which a result keeps for plots.

Such *pairs* have the shape (2, runs, outputs): the runs' values, and then the predictions.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..models.model import Examples

# A result keeps so many runs, or so many values if that is less, but some of every output.
MOST_RUNS, MOST_VALUES, FEWEST_RUNS = 1000, 2**17, 8


def _runs_kept(outputs: int) -> int:
    return max(min(MOST_RUNS, MOST_VALUES // outputs), FEWEST_RUNS)


@np.errstate(all="ignore")
def pairs_of(batches: Sequence[Examples], residuals: NDArray[Any]) -> NDArray[Any]:
    """Return the pairs of the last of these runs. The residuals end where the runs do."""
    residuals = residuals[-_runs_kept(residuals.shape[1]) :]
    values = np.concatenate([residuals[:0], *(runs.values[-len(residuals) :] for runs in batches)])
    values = values[len(values) - len(residuals) :]
    return np.stack([values, values - residuals])


@np.errstate(all="ignore")
def pairs_of_the_mean(batches: Sequence[Examples]) -> NDArray[Any]:
    """Predict each of the newest runs by the mean of the others."""
    count = _runs_kept(batches[0].values.shape[1])
    values = np.concatenate([runs.values[-count:] for runs in batches])
    if len(values) == 1:
        return pairs_of(batches, values[:0])
    moved = values - values[0]  # Equal values leave exact zeros.
    return pairs_of(batches, (moved - moved.mean(axis=0)) * (len(values) / (len(values) - 1)))


def side_by_side(parts: Sequence[tuple[NDArray[Any], NDArray[np.intp]]]) -> NDArray[Any]:
    """Join pairs, each with the places of its outputs. Those of fewer runs end in NaN."""
    outputs = sum(len(places) for _, places in parts)
    count = min(max(pairs.shape[1] for pairs, _ in parts), _runs_kept(outputs))
    dtype = np.result_type(*{pairs.dtype for pairs, _ in parts})
    joined = np.full((2, count, outputs), np.nan, dtype)
    for pairs, places in parts:
        joined[:, : pairs.shape[1], places] = pairs[:, -count:]
    return joined
