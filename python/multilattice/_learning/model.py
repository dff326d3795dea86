"""What `Fitting` asks of a model. Values, residuals and errors have a column per output."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from .._designs.lattice import Lattice
from .._results.expansion import Expansion
from .points.sequence import PointSequence


@dataclass(frozen=True)
class Problem:
    """What a model knows before the first sample."""

    sequence: PointSequence
    outputs: tuple[int, ...]
    is_complex: bool
    workers: int


class Model(Protocol):
    """A fit that is a pure function of the lattices and values that it was given, in order."""

    def add(self, lattice: Lattice, values: NDArray[Any]) -> NDArray[Any]:
        """Return what the fit misses of these unseen values, then take them in and improve.

        Rows of NaN are failed runs, in the values and in the residuals.
        """

    @property
    def errors(self) -> NDArray[np.float64]:
        """Its own estimate of the root mean square error at nodes that it has not seen."""

    def finish(self, factors: NDArray[np.float64]) -> tuple[Expansion, NDArray[np.float64]]:
        """Return its best result and that one's `errors` times `factors`, and change nothing."""
