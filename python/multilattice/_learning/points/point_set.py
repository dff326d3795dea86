"""Some points, in the coordinates that models use."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..._axes.quantiles import Floats
from ..._axes.variables import Variables
from ..._base.cached import cached_property
from ..._designs.lattice import Lattice


class PointSet:
    """Some `rows` of any points, or of a lattice's samples, which are its nodes from j = 1 on."""

    def __init__(
        self,
        variables: Variables,
        source: Lattice | Floats,
        rows: NDArray[np.intp],
        log_ratios: Floats | None = None,
        is_given: bool = False,
    ) -> None:
        self._log_ratios, self.is_given = log_ratios, is_given
        self.variables, self._source, self.rows = variables, source, rows
        self.lattice = source if isinstance(source, Lattice) else None

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, places: slice | NDArray[np.bool_]) -> PointSet:
        part = PointSet(
            self.variables, self._source, self.rows[places], self._log_ratios, self.is_given
        )
        if "turns" in vars(self):
            part.turns = self.turns[places]
        return part

    @property
    def points(self) -> Floats:
        """The (n, dim) points in the user's units."""
        if isinstance(self._source, Lattice):
            return self.variables.points(self.turns)
        return self._source[self.rows]

    @property
    def log_ratios(self) -> Floats:
        """The logarithms of the variables' density over that of such points; 0 if unknown."""
        return np.zeros(len(self)) if self._log_ratios is None else self._log_ratios[self.rows]

    @cached_property
    def turns(self) -> Floats:
        """The (n, free) positions on the torus, give or take whole turns."""
        if self.lattice is None:
            return self.variables.turns(self.points)
        size, shift = int(self.lattice.sizes[0]), self.lattice.shift
        turns = (self.rows[:, np.newaxis] + 1) * self.lattice.generators[0] % size / size
        return np.asarray(turns if shift is None else turns + shift)
