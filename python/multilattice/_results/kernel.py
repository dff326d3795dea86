"""The result of the kernel model: some components, and the scale that leads to the outputs."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.spreading import spread_points
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import integer_array, real_array, require_memory, root_mean_square
from .expansion import Fit
from .kernel_sums import KernelComponents, KernelSum
from .posterior import variances_at, variances_left_out
from .reduced import ReducedKernel
from .sampled_fit import SampledFit
from .scale import Scale

_DOUBT_POINTS = 2048


@final
class KernelExpansion(SampledFit):
    def __init__(
        self,
        components: KernelComponents,
        scale: Scale,
        outputs: tuple[int, ...],
        is_real: bool,
        error: ArrayLike | None = None,
    ) -> None:
        super().__init__(components.variables, outputs, is_real, error)
        self._components, self._scale = components, scale

    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        require_memory(32 * len(points) * len(self._scale.units), "the values")
        return self._as_outputs(self._scale.values(self._components.values(points, workers)))

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        require_memory(32 * points.size * len(self._scale.units), "the gradient")
        inner = self._components.values(points, workers), self._components.slopes(points, workers)
        return self._as_outputs(self._scale.slopes(*inner))

    def _point_function(self) -> _core.PointFunction:
        *by_column, loadings = self._scale
        rows = zip(np.column_stack(by_column).tolist(), loadings.T.tolist(), strict=True)
        columns = [_core.PointColumn(o, u, p, top, own) for (o, u, p, top), own in rows]
        groups = self._components.at_one_point()
        return _core.PointFunction.kernel(self.variables.dim, groups, columns)

    def error_shape(self, points: Floats, workers: int | None = None) -> Floats:
        require_memory(48 * len(points) * len(self._scale.units), "the error bars")
        with np.errstate(all="ignore"):
            shape = self._doubts(points, workers) / self._overall_doubts
        return np.where(self._overall_doubts > 0, shape, 1).reshape(len(points), *self.outputs)

    def reach(self, workers: int) -> Floats:
        """Return how much less sure it is under the distributions than at runs left out."""
        if not self._components.sums:
            return np.ones(self._functions)
        centres = self._components.sums[0].centres.points
        left_out = self._doubts(centres, workers, variances_left_out(self._components, workers))
        with np.errstate(all="ignore"):
            return np.nan_to_num(self._overall_doubts / root_mean_square(left_out), nan=1, posinf=1)

    def influences(self, points: Floats) -> Iterator[tuple[KernelSum, Floats]]:
        """Yield each member, and what its variance at each point adds to that of the outputs.

        These count by their deviations if each has components of its own, and alike in a series.
        """
        scale, components = self._scale, self._components.values(points, None)
        sizes = np.ravel(self.rough_deviation).repeat(2 - self.is_real)
        sizes = sizes.max() if len(sizes) > len(scale.loadings) else sizes
        rates = scale.rates(components) / np.where(sizes > 0, sizes, np.inf)
        by_component = rates**2 @ scale.loadings.T**2
        for member in self._components.sums:
            yield member, member.share * member.amplitude * by_component[:, member.component]

    @property
    def cost(self) -> float:
        return self._components.cost + self._scale.loadings.size // 2 + 50 * self._functions

    def reduced(self, reduction: Reduction) -> tuple[Fit, Floats]:
        return ReducedKernel.of(self, reduction)

    def select(self, columns: NDArray[np.intp], error: ArrayLike) -> Self:
        parts = 1 if self.is_real else 2
        scale, used = self._scale.of_columns(
            (parts * columns.reshape(-1, 1) + range(parts)).ravel()
        )
        components = self._components.some(used)
        return type(self)(components, scale, columns.shape, self.is_real, error)

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        scale = Scale.side_by_side([part._scale for part in parts])
        outputs = (sum(part._functions for part in parts),)
        return cls(
            KernelComponents.joined([part._components for part in parts]),
            scale,
            outputs,
            parts[0].is_real,
        )

    def state(self) -> dict[str, Any]:
        errors = np.minimum(self.error, np.finfo(float).max)
        own = {"shape": np.array(self.outputs, np.int64), "fit_error": errors}
        return own | self._scale._asdict() | self._components.state()

    @classmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Any:
        if "inner_variables" in state:
            return ReducedKernel.from_state(variables, state, is_real)
        shape, errors = integer_array("shape", state["shape"]), state["fit_error"]
        errors = real_array("fit_error", errors).reshape(shape.ravel().tolist())
        if not errors.size or (errors < 0).any():
            raise ValueError("fit_error must have an error for each output")
        scale = Scale.from_state(state, errors.size * (1 if is_real else 2))
        components = KernelComponents.from_state(variables, state, len(scale.loadings))
        return cls(components, scale, errors.shape, is_real, errors)

    def _doubts(
        self, points: Floats, workers: int | None, variances: Floats | None = None
    ) -> Floats:
        """Return the posterior's deviations, by flat output."""
        if variances is None:
            variances = variances_at(self._components, points, workers)
        columns = self._scale.deviations(self._components.values(points, workers), variances)
        return np.asarray(np.abs(self._as_outputs(columns))).reshape(len(points), self._functions)

    @cached_property
    def _overall_doubts(self) -> Floats:
        """Their root mean square under the distributions."""
        count = max(min(_DOUBT_POINTS, 2**22 // self._functions), 64)
        u = np.random.default_rng(0).random((count, len(self.variables.free)))
        points, weights = spread_points(self.variables, u)
        doubts, weights = self._doubts(points, None), weights.prod(axis=1)
        return root_mean_square(doubts, weights / weights.sum())

    def _as_outputs(self, columns: Floats) -> NDArray[Any]:
        numbers = columns if self.is_real else np.ascontiguousarray(columns).view(np.complex128)
        return numbers.reshape(columns.shape[:-1] + self.outputs)
