"""What the judge asks of a model. Values have a row per point and a column per output."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Protocol

from numpy.typing import NDArray

from ... import _core
from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._results.expansion import Fit
from ..._results.sparse import SparseExpansion
from ..points.point_set import PointSet


@dataclass(frozen=True)
class Problem:
    """What a model knows before its first run. It `is_alone` if it was asked for by name."""

    variables: Variables
    torus: _core.Torus
    outputs: int
    is_complex: bool
    is_alone: bool
    workers: int


@dataclass(frozen=True)
class Examples:
    """Runs of one batch, in random order. All their values are finite."""

    at: PointSet
    values: NDArray[Any]

    def __getitem__(self, places: slice) -> Examples:
        return Examples(self.at[places], self.values[places])

    def __len__(self) -> int:
        return len(self.values)


class Model(Protocol):
    """A fit that depends on nothing but the runs that it was given, and their order."""

    least_error: ClassVar[float] = 0.0  # As a share of the deviation
    # Among n runs its estimate counts n / (n + head_start) times, for the choice alone.
    head_start: ClassVar[float] = 0.0
    # Whether its work grows fast with the runs, and hardly with the outputs
    is_costly: ClassVar[bool] = False

    def __init__(self, problem: Problem) -> None: ...

    @staticmethod
    def most_runs(problem: Problem, at: PointSet) -> float:
        """Return how many runs it can take at points of this kind."""
        return math.inf

    def fit(self, runs: Sequence[Examples]) -> None:
        """Take in further runs, and improve the fit that it has."""

    def predict(self, at: PointSet) -> NDArray[Any]:
        """Return the values of the present fit."""

    def finish(self, runs: Sequence[Examples]) -> Fit:
        """Return its best fit with these further runs, and stay as it is."""

    def reach(self) -> Floats | float:
        """Return how much harder the distributions are to predict than its runs, if it can tell."""
        return 1.0

    @staticmethod
    def adopted(baseline: SparseExpansion) -> Fit | None:
        """Return a constant or linear fit in the form that its own results have, if it can."""
        return baseline
