"""A few outputs of a long series, of which all others are linear combinations.

This is an interpolative decomposition. The sparse search then has these few outputs to fit.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats

# It has this many outputs times a power of two, and at most half the runs and a quarter of all.
_FEWEST = 32
MOST_ROWS = 512  # The runs that choose its outputs. All runs have to bear it out.
_EXTREME = 1e100  # With larger or smaller outputs, their ratios in `mixing` could overflow.
_ROUNDING = 16 * np.finfo(float).eps


class Skeleton(NamedTuple):
    """All outputs are ``offsets + values[:, columns] @ mixing``."""

    columns: NDArray[np.intp]
    mixing: NDArray[Any]
    offsets: NDArray[Any]

    @classmethod
    def within(
        cls, values: NDArray[Any], share: float, preferred: Skeleton | None
    ) -> Skeleton | None:
        """Return one that misses at most this share of each output's range, if there is one."""
        from scipy.linalg import qr

        sizes = np.abs(values).max(axis=0)
        if ((sizes > _EXTREME) | ((sizes > 0) & (sizes < 1 / _EXTREME))).any():
            return None
        moved = values - values[0]
        allowed = share * np.abs(moved).max(axis=0) + _ROUNDING * sizes
        units: Floats = np.where(allowed > 0, allowed, 1)
        scaled = moved / units

        def on(columns: NDArray[np.intp]) -> Skeleton | None:
            weights = np.linalg.lstsq(scaled[:, columns], scaled, rcond=1e-15)[0]
            if np.mean(np.abs(scaled - scaled[:, columns] @ weights) ** 2, axis=0).max() > 1:
                return None
            mixing = weights * units / units[columns, np.newaxis]
            return cls(columns, mixing, values[0] - values[0, columns] @ mixing)

        if preferred is not None and (found := on(preferred.columns)) is not None:
            return found
        some = scaled[:: -(-len(values) // MOST_ROWS)]
        count, most = _FEWEST, min(len(some) // 2, values.shape[1] // 4)
        order = qr(some, mode="r", pivoting=True)[1] if count <= most else np.empty(0, np.intp)
        while count <= most:
            if (found := on(order[:count])) is not None:
                return found
            count *= 2
        return None
