"""Second derivatives of any expansion, as differences of fourth order of its exact gradient."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._axes.variables import Variables
from .._base.checks import require_memory

# As a share of the finest detail: the errors of truncation and of rounding are then near 1e-11.
_STEP = 1e-3
_STENCIL = {-2: 1 / 12, -1: -2 / 3, 1: 2 / 3, 2: -1 / 12}


class Differentiable(Protocol):
    variables: Variables
    outputs: tuple[int, ...]

    @property
    def degrees(self) -> Sequence[int]: ...

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]: ...


def hessian(expansion: Differentiable, points: Floats, workers: int | None) -> NDArray[Any]:
    """Return the (n, dim, dim, *outputs) derivatives, which are zero along categories."""
    variables, outputs = expansion.variables, expansion.outputs
    require_memory(48.0 * points.size * variables.dim * np.prod(outputs), "the Hessian")
    rows = []
    for place, (axis, degree) in enumerate(zip(variables.axes, expansion.degrees, strict=True)):
        if axis.is_fixed or axis.labels:
            continue
        # A polynomial's detail is finest at its ends.
        detail = 1 / max(degree, 2) if axis.basis.is_periodic else 4 / max(degree, 2) ** 2
        x = points[:, place]
        with np.errstate(divide="ignore"):
            steps = np.minimum(_STEP * detail / np.abs(axis.slope(x)), np.ptp(axis.box))
        # A power of two moves a point without rounding.
        steps = 2 ** np.ceil(np.log2(np.maximum(steps / 2, 4 * np.spacing(np.abs(x)))))
        moves = np.outer(steps, np.arange(variables.dim) == place)
        row = sum(w * expansion.gradient(points + k * moves, workers) for k, w in _STENCIL.items())
        rows.append((place, (np.transpose(row) / (2 * steps)).T))
    dtype = rows[0][1].dtype if rows else float
    halves = np.zeros((*points.shape, variables.dim, *outputs), dtype)
    for place, row in rows:
        halves[:, place] = row
    return np.asarray(halves + halves.swapaxes(1, 2))
