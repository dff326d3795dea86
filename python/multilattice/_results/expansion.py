"""What every form of a fitted function has: values, gradients, statistics and terms."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._axes.one_point import admitted
from .._axes.quantiles import Floats
from .._axes.reduction import Reduction
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._designs.index_set import IndexSet
from .hessian import hessian
from .shares import Shares

# For a costlier point, the general way is about as quick, and needs no second copy of the fit.
_MOST_AT_A_POINT = 4e5


class NothingKept(ValueError):
    """A threshold is above every coefficient."""


class Expansion(ABC):
    """A function of some variables. All that costs time is done on first use."""

    model: ClassVar[str]
    sampling_error = 0.0  # The standard error of its statistics, as a share of its L2 error

    def __init__(self, variables: Variables, outputs: tuple[int, ...], is_real: bool) -> None:
        self.variables = variables
        self.outputs = outputs
        self.is_real = is_real
        self._functions = math.prod(outputs)

    @property
    def is_periodic(self) -> bool:
        """Whether each variable is periodic or fixed, which makes the terms orthonormal."""
        return bool(self.variables.periodic.all())

    @abstractmethod
    def evaluate(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, *outputs) values at (n, dim) points, wherever they lie."""

    @abstractmethod
    def gradient(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, dim, *outputs) derivatives, which are zero for fixed variables."""

    def at_point(self, x: NDArray[Any], slopes: bool) -> NDArray[Any] | None:
        """Return the value or the gradient at one point quickly, or None if that needs checks."""
        return None if self._one_point is None else self._one_point.at(x, slopes)

    @cached_property
    def _one_point(self) -> _core.OnePoint | None:
        if self.cost > _MOST_AT_A_POINT or (function := self._point_function()) is None:
            return None
        return _core.OnePoint(function, admitted(self.variables), self.outputs, self.is_real)

    def _point_function(self) -> _core.PointFunction | None:
        return None

    def hessian(self, points: Floats, workers: int | None = None) -> NDArray[Any]:
        """Return the (n, dim, dim, *outputs) second derivatives."""
        return hessian(self, points, workers)

    @property
    def degrees(self) -> list[int]:
        """The largest size of each variable's frequency or degree, or 0 if it has no such terms."""
        return [0] * self.variables.dim

    @property
    @abstractmethod
    def cost(self) -> float:
        """About the multiply-adds at one point."""

    @property
    def error_ratio(self) -> Floats:
        """Its L2 error over that of the fit that it is a section of."""
        return np.ones(self.outputs)

    def error_shape(self, points: Floats, workers: int | None = None) -> Floats:
        """Return the (n, *outputs) likely errors at points, as multiples of the L2 error."""
        return np.ones((len(points), *self.outputs))

    @property
    @abstractmethod
    def mean(self) -> NDArray[Any]:
        """The mean under the variables' distributions, with the shape of the outputs."""

    @property
    @abstractmethod
    def shares(self) -> Shares:
        """The variance, and how it is split."""

    @property
    def variance(self) -> Floats:
        """The mean of the squared distance from the mean, with the shape of the outputs."""
        return self.shares.variance.reshape(self.outputs)

    @property
    def deviation(self) -> Floats:
        """The root of the variance, which does not overflow with it."""
        return self.shares.deviation.reshape(self.outputs)

    @property
    def rough_deviation(self) -> Floats:
        """The deviation to some percent, where the exact one would take long."""
        return self.deviation

    @abstractmethod
    def terms(self, error: Floats) -> tuple[IndexSet, NDArray[np.complex128]]:
        """Return the terms, or enough of them to be within `error`."""

    @abstractmethod
    def truncated(self, threshold: float) -> tuple[Expansion, Floats]:
        """Return the terms of at least this size, and the L2 error that the loss of others adds."""

    @abstractmethod
    def reduced(self, reduction: Reduction) -> tuple[Expansion, Floats]:
        """Return the function of the variables that are kept, and the L2 error that this adds."""

    @abstractmethod
    def output(self, columns: NDArray[np.intp]) -> Expansion:
        """Return the very same outputs with these flat numbers, in the shape of `columns`."""

    @classmethod
    @abstractmethod
    def from_state(cls, variables: Variables, state: Any, is_real: bool) -> Self:
        """Undo `state`, and check what a damaged file could have wrong."""

    @abstractmethod
    def state(self) -> dict[str, Any]:
        """Return the arrays that define it, given the variables."""


class Fit(Expansion):
    """An expansion in the form of one model. `error` has each flat output's L2 error."""

    def __init__(
        self, variables: Variables, outputs: tuple[int, ...], is_real: bool, error: ArrayLike | None
    ) -> None:
        super().__init__(variables, outputs, is_real)
        self.error = np.zeros(self._functions)
        if error is not None:
            errors = np.broadcast_to(np.asarray(error, np.float64), outputs)
            self.error = np.nan_to_num(errors.ravel(), nan=np.inf)

    @property
    def tail_error(self) -> Floats:
        """What it knows of the L2 error from beyond the nodes of unbounded variables."""
        return np.zeros(self.outputs)

    @abstractmethod
    def truncated(self, threshold: float) -> tuple[Fit, Floats]: ...

    @abstractmethod
    def reduced(self, reduction: Reduction) -> tuple[Fit, Floats]: ...

    def output(self, columns: NDArray[np.intp]) -> Self:
        return self.select(columns, self.error[columns])

    @abstractmethod
    def select(self, columns: NDArray[np.intp], error: ArrayLike) -> Self:
        """Return the outputs with these flat numbers, in the shape of `columns`."""

    @classmethod
    @abstractmethod
    def stacked(cls, parts: Sequence[Self]) -> Self:
        """Return the outputs of all, which have one axis of outputs each, one after another."""
