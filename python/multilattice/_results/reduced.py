"""A kernel with some of its variables fixed or averaged out: a weighted sum of its values."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, Self, final

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._axes.quantiles import Floats
from .._axes.reduction import RULE_SIZES, Reduction
from .._axes.variables import Variables, from_json, to_json
from .._base.cached import cached_property
from .._base.checks import as_columns, integer_array, real_array, root_mean_square
from .expansion import Fit
from .sampled_fit import SampledFit

_CHUNK, _CHECKS = 2**20, 8
# A rule is large enough if its error is within these shares of the fit's error and deviation.
_ERROR_SHARE, _DEVIATION_SHARE = 0.1, 1e-4


@final
class ReducedKernel(SampledFit):
    """`rule` has nodes of all the inner variables, whose kept columns are overwritten."""

    def __init__(self, inner: Fit, reduction: Reduction, rule: tuple[Floats, Floats]) -> None:
        super().__init__(reduction.rest, inner.outputs, inner.is_real, None)
        self._inner, self._reduction, self._rule, self.error = inner, reduction, rule, inner.error

    @classmethod
    def of(cls, inner: Fit, reduction: Reduction) -> tuple[Self, Floats]:
        """Also return the L2 error of its rule."""
        u = np.random.default_rng(0).random((_CHECKS, len(reduction.rest.free)))
        points, deviations = reduction.rest.draw(u), np.ravel(inner.rough_deviation)
        aims = np.minimum(_ERROR_SHARE * inner.error, _DEVIATION_SHARE * deviations)
        for size in RULE_SIZES:
            made, other = (cls(inner, reduction, reduction.rule(size, own)) for own in (0, 1))
            lost = root_mean_square(as_columns(made.evaluate(points) - other.evaluate(points)))
            if (lost <= aims + 1e-14 * np.abs(np.ravel(made.evaluate(points[:1])))).all():
                break
        return made, lost.reshape(inner.outputs)

    @property
    def cost(self) -> float:
        return self._inner.cost * len(self._rule[1])

    @property
    def mean(self) -> NDArray[Any]:
        if not self._reduction.averaged:
            return super().mean
        section = Reduction(self._inner.variables, self._reduction.fixed)
        return (self._inner.reduced(section)[0] if section.fixed else self._inner).mean

    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        return self._summed(lambda x: self._inner.evaluate(x, workers), points, 1)

    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        kept, dim = self._reduction.kept, self._inner.variables.dim
        return self._summed(lambda x: self._inner.gradient(x, workers)[:, kept], points, dim)

    def at_point(self, x: NDArray[Any], slopes: bool) -> NDArray[Any] | None:
        nodes, kept = self._rule[0], self._reduction.kept
        if len(nodes) > 1 or x.dtype != np.float64:
            return None
        whole = nodes[0].copy()
        whole[kept] = x
        found = self._inner.at_point(whole, slopes)
        return found[kept] if slopes and found is not None else found

    def error_shape(self, points: Floats, workers: int | None = None) -> Floats:
        if len(self._rule[1]) > 1:
            return super().error_shape(points, workers)
        return np.asarray(self._inner_shape(points, workers) / self.error_ratio)

    @cached_property
    def error_ratio(self) -> Floats:
        if len(self._rule[1]) > 1:
            return np.ones(self.outputs)
        u = np.random.default_rng(0).random((256, len(self.variables.free)))
        shapes = as_columns(self._inner_shape(self.variables.draw(u), None))
        return np.clip(root_mean_square(shapes), 1, 1e100).reshape(self.outputs)

    def reduced(self, reduction: Reduction) -> tuple[Fit, Floats]:
        return self.of(self._inner, self._reduction.then(reduction))

    def select(self, columns: NDArray[np.intp], error: ArrayLike) -> Self:
        return type(self)(self._inner.select(columns, error), self._reduction, self._rule)

    @classmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        inner = parts[0]._inner.stacked([part._inner for part in parts])
        return cls(inner, parts[0]._reduction, parts[0]._rule)

    def state(self) -> dict[str, Any]:
        return self._inner.state() | {
            "inner_variables": to_json(self._inner.variables),
            "kept": np.array(self._reduction.kept, np.int64),
            "averaged": np.array(self._reduction.averaged, np.int64),
            "nodes": self._rule[0],
            "node_weights": self._rule[1],
        }

    @classmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Self:
        from .kernel import KernelExpansion

        every = from_json(str(state["inner_variables"]))
        kept, averaged = (integer_array(k, state[k]).ravel().tolist() for k in ("kept", "averaged"))
        nodes, weights = (real_array(name, state[name]) for name in ("nodes", "node_weights"))
        if nodes.shape != (weights.size, every.dim) or weights.shape != (max(len(nodes), 1),):
            raise ValueError("the nodes do not match their weights or the inner variables")
        others = [place for place in range(every.dim) if place not in kept]
        fixed = {place: float(nodes[0, place]) for place in others if place not in averaged}
        reduction = Reduction(every, fixed, [place for place in others if place in averaged])
        if reduction.kept != kept or not reduction.rest.matches(variables):
            raise ValueError("the kept columns do not match the variables")
        own = {name: value for name, value in state.items() if name != "inner_variables"}
        return cls(KernelExpansion.from_state(every, own, is_real), reduction, (nodes, weights))

    def _inner_shape(self, points: Floats, workers: int | None) -> Floats:
        return self._summed(lambda x: self._inner.error_shape(x, workers), points, 1)

    def _summed(
        self, function: Callable[[Floats], NDArray[Any]], points: Floats, width: int
    ) -> NDArray[Any]:
        (nodes, weights), sums = self._rule, []
        step = max(_CHUNK // (nodes.size + len(nodes) * width * self._functions), 1)
        for some in np.split(points, range(step, len(points), step)):
            every = np.tile(nodes, (len(some), 1, 1))
            every[:, :, self._reduction.kept] = some[:, np.newaxis]
            values = function(every.reshape(-1, nodes.shape[1]))
            values = values.reshape(len(some), len(nodes), *values.shape[1:])
            sums.append(np.einsum("j,ij...->i...", weights, values))
        return np.concatenate(sums)
