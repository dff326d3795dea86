"""Half-widths of statistics, which follow from a result's L2 error whatever its model."""

from __future__ import annotations

import numpy as np

from .._axes.quantiles import Floats
from .._base.checks import check_real

LEVEL = 0.95
# Pure noise needs 1. With that, 92 % of the means of benchmarks/error_bars.py are covered.
_COHERENCE = 1.25


def in_deviations(level: float) -> float:
    """Return the half-width of the normal law's interval with this probability."""
    from scipy.special import ndtri

    if not 0 < check_real("level", level) < 1:
        raise ValueError(f"level must lie between 0 and 1, such as 0.95, not {level}")
    return float(-ndtri((1 - level) / 2))


def mean_share(samples: int | None, reach: Floats | float, least: float) -> Floats:
    """Return the half-width of a mean, as a share of the L2 error.

    Errors cancel between the runs, but less so if most of them lie where no run is.
    """
    share = np.maximum(_COHERENCE * np.maximum(reach, 1) / max(samples or 1, 1) ** 0.5, least)
    return np.asarray(in_deviations(LEVEL) * np.minimum(share, 1))


def reach_after_loss(samples: int | None, share: Floats, error: Floats, lost: Floats) -> Floats:
    """Return the reach at which a mean's half-width takes in all that dropped terms have lost."""
    with np.errstate(all="ignore"):
        share = np.nan_to_num((share * error + lost) / np.hypot(error, lost))
    return np.asarray(share / (in_deviations(LEVEL) * _COHERENCE) * (samples or 1) ** 0.5)


def index_errors(indices: Floats, errors: Floats, shares: Floats) -> Floats:
    """`errors` are over the deviation, and `shares` come from `mean_share`.

    The error's overlap with the fit's parts is a mean. Its own variance may belong to any variable.
    """
    overlap = 2 * np.sqrt(np.maximum(indices * (1 - indices), 0)) * shares * errors
    return np.asarray(np.minimum(overlap + errors**2, np.maximum(indices, 1 - indices)))
