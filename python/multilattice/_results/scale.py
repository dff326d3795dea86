"""From the components that a model fits back to the values of the outputs."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.checks import real_array
from .._base.lapack import one_blas_thread


class Scale(NamedTuple):
    """Each real column is ``unit * g(min(offset + components @ loadings, top))``.

    g undoes the column's power: it is exp for 0, and for a root it is zero below zero. A complex
    output has two columns.
    """

    offsets: Floats
    units: Floats
    powers: Floats
    tops: Floats
    loadings: Floats  # (components, columns)

    @classmethod
    def plain(cls, offsets: Floats, loadings: Floats) -> Scale:
        ones = np.ones(len(offsets))
        return cls(offsets, ones, ones, np.finfo(float).max * ones, loadings)

    @classmethod
    def side_by_side(cls, scales: Sequence[Scale]) -> Scale:
        """Join their components and their columns."""
        from scipy.linalg import block_diag

        if len(scales) == 1:
            return scales[0]
        *by_column, loadings = zip(*scales, strict=True)
        offsets, units, powers, tops = map(np.concatenate, by_column)
        return cls(offsets, units, powers, tops, np.asarray(block_diag(*loadings)))

    @classmethod
    def from_state(cls, state: Any, columns: int) -> Scale:
        scale = cls(*(real_array(name, state[name]) for name in cls._fields))
        shapes = [array.shape for array in scale]
        if shapes != [(columns,)] * 4 + [(*shapes[-1][:1], columns)] or len(shapes[-1]) != 2:
            raise ValueError("the scale does not match the outputs")
        if ((scale.powers < 0) | (scale.powers > 1)).any():
            raise ValueError("the powers of a scale lie between 0 and 1")
        return scale

    def of_columns(self, columns: NDArray[np.intp]) -> tuple[Scale, NDArray[np.intp]]:
        """Return the scale of some columns, and the components that it still needs."""
        offsets, units, powers, tops, loadings = (array[..., columns] for array in self)
        used = np.flatnonzero(loadings.any(axis=1))
        return Scale(offsets, units, powers, tops, loadings[used]), used

    @np.errstate(all="ignore")
    def values(self, components: Floats) -> Floats:
        """Return the (n, columns) values of (n, components) ones."""
        levels = self._mixed(components)
        levels += self.offsets
        for power in np.unique(self.powers[self.powers < 1]).tolist():
            own = slice(None) if (self.powers == power).all() else self.powers == power
            part = np.minimum(levels[:, own], self.tops[own])
            levels[:, own] = np.maximum(part, 0) ** (1 / power) if power else np.exp(part)
        levels *= self.units
        return levels

    @np.errstate(all="ignore")
    def slopes(self, components: Floats, slopes: Floats) -> Floats:
        """Return the (n, dim, columns) derivatives, from those of the components."""
        rates = self.rates(components) * (self.offsets + self._mixed(components) < self.tops)
        return np.asarray(self._mixed(slopes) * rates[:, np.newaxis])

    @np.errstate(all="ignore")
    def rates(self, components: Floats, deviations: Floats | float = 0.0) -> Floats:
        """Return how fast each column grows with its level, at so much above that."""
        levels = np.minimum(self.offsets + self._mixed(components) + deviations, self.tops)
        roots = np.maximum(levels, 0) ** (1 / self.powers - 1) / self.powers
        return np.asarray(np.where(self.powers > 0, roots, np.exp(levels)) * self.units)

    @np.errstate(all="ignore")
    def deviations(self, components: Floats, variances: Floats) -> Floats:
        """Return those of the (n, columns) values, from the components' variances."""
        own = np.sqrt(self._replace(loadings=self.loadings**2)._mixed(variances))
        cut_off = np.maximum(self.offsets + self._mixed(components) - self.tops, 0)
        return np.asarray(np.abs(self.rates(components, own)) * (own + cut_off))

    def _mixed(self, components: Floats) -> Floats:
        if components.size * len(self.units) < 2**16:  # No BLAS shares so little among threads.
            return components @ self.loadings
        with one_blas_thread():
            return components @ self.loadings
