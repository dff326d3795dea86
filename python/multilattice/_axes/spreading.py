"""Points from distributions that are somewhat wider than the variables' own, and their weights.

Much of a fit's error, and of a variance, lies in the tails, where fair draws are few.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .quantiles import Floats
from .variables import Variables


def widened(u: Floats, factors: Floats) -> tuple[Floats, Floats]:
    """Multiply the normal scores of probabilities by a factor for each column.

    Also return the logarithms of the fair density over the widened one, for each entry.
    """
    from scipy.special import ndtr, ndtri

    scores = ndtri(u)
    wide = np.where(factors == 1, u, np.clip(ndtr(factors * scores), 2.0**-53, 1 - 2.0**-53))
    return wide, np.log(factors) - (factors**2 - 1) * scores**2 / 2


def widening(chosen: NDArray[np.bool_], strength: float) -> Floats:
    """Return factors for the chosen columns, at which the weights stay usable in any dimension."""
    return 1 + chosen * strength * min(0.4, 0.9 / max(int(chosen.sum()), 1) ** 0.5)


def spread_points(variables: Variables, u: Floats, *, pairs: bool = False) -> tuple[Floats, Floats]:
    """Return points for a lattice rule, and a weight for each of their free coordinates."""
    has_tails = np.array([bool(axis.basis.open_ends) for axis in variables.free_axes])
    wide, log_ratios = widened(u, widening(has_tails, 0.5 if pairs else 1.0))
    return variables.draw(wide), np.exp(log_ratios)


def reaching(u: Floats, is_open: NDArray[np.bool_], score: float) -> tuple[Floats, Floats]:
    """Send one open column of each second row evenly over the normal scores up to this size.

    Also return the logarithms of the rows' weights, of which none is above 2.
    """
    from scipy.special import ndtr, ndtri

    columns, rows, u = np.flatnonzero(is_open), np.arange(1, len(u), 2), u.copy()
    if not len(columns):
        return u, np.zeros(len(u))
    places = rows, columns[rows // 2 % len(columns)]
    u[places] = ndtr(score * (2 * u[places] - 1))
    densities = np.exp(ndtri(u[:, columns]) ** 2 / 2) * (np.sqrt(np.pi / 2) / score)
    return u, -np.log((1 + densities.mean(axis=1)) / 2)
