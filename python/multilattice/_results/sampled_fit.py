"""A fit without closed forms: its terms are a sparse copy's, and its statistics are sampled."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.cached import cached_property
from .._base.warn import warn
from .._designs.index_set import IndexSet
from .copies import Copier, Copy
from .expansion import Fit
from .sampled import STANDARD_ERROR, SampledShares, rough_deviation
from .sparse import SparseExpansion


class SampledFit(Fit):
    model = "kernel"
    sampling_error = STANDARD_ERROR

    @property
    def mean(self) -> NDArray[Any]:
        return np.array(self.shares.mean).reshape(self.outputs)

    @cached_property
    def shares(self) -> SampledShares:
        return SampledShares(self)

    @cached_property
    def rough_deviation(self) -> Floats:
        return rough_deviation(self).reshape(self.outputs)

    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        copy = self._copy
        rounding = 1e-7 * self.rough_deviation + 1e-13 * np.abs(copy.expansion.mean)
        if (is_short := copy.misses > np.ravel(np.maximum(2 * error, rounding))).any():
            warn(
                f"these terms differ from the {self.model} result by "
                f"{copy.misses[is_short].max():.2g}, which is more than its error estimate"
            )
        return copy.expansion.terms(error)

    def truncated(self, threshold: float) -> tuple[SparseExpansion, Floats]:
        rest, lost = self._copy.expansion.truncated(threshold)
        return rest, np.hypot(lost, self._copy.misses.reshape(self.outputs))

    def __reduce__(self) -> tuple[Any, ...]:
        return self.from_state, (self.variables, self.state(), self.is_real)

    @cached_property
    def _copy(self) -> Copy[SparseExpansion]:
        return Copier(self).as_terms()
