"""Many outputs taken as one series, whose variance is the sum of theirs."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.checks import require_memory
from .shares import Shares

MOST_QUANTITIES = 8  # More outputs are taken to be a series, and to share a unit.


# Within a series, a deviation counts as at least this share of the ninth largest. Of a pulse, a
# late onset and a decay printed to six decimals, at rtol=1e-3 and within 1,200 runs, none converges
# with 0, two do with 0.01, and all with 0.1.
LEAST_SHARE = 0.1


def is_series(outputs: int) -> bool:
    return outputs > MOST_QUANTITIES


def yardsticks(deviations: Floats) -> Floats:
    """Return what each output's error is measured against: its deviation, or a series' floor.

    The floor rests on the ninth largest, so a few large quantities relax nothing for the rest.
    """
    if not is_series(len(deviations)):
        return deviations
    return deviations.clip(min=LEAST_SHARE * float(np.sort(deviations)[-MOST_QUANTITIES - 1]))


class PooledShares(Shares):
    """Of one function. Its deviation is a multiple of `unit`, so that no sum overflows."""

    def __init__(self, shares: Shares, varies: NDArray[np.bool_]) -> None:
        deviations = np.where(varies, np.fmin(shares.deviation, np.finfo(float).max), 0)
        self._shares, self.unit = shares, float(deviations.max()) or 1.0
        variances = np.square(deviations / self.unit)
        self.weights: Floats = variances / (variances.sum() or 1)
        self._set_deviation(np.sqrt(variances.sum(keepdims=True)))

    def singles(self) -> tuple[Floats, Floats]:
        first_order, total = map(self._weighed, self._shares.singles())
        return first_order, total

    def pairs(self) -> Floats:
        first_order = self._shares.singles()[0]
        require_memory(24 * len(first_order) * first_order.size, "the second-order indices")
        return self._weighed(self._shares.pairs())

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        first_order, total = map(self._weighed, self._shares.group(members))
        return first_order, total

    def _weighed(self, shares: Floats) -> Floats:
        return shares @ self.weights[:, np.newaxis]
