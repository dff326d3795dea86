"""The weighted norms in which errors are measured."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Literal

from ..._base.checks import check_real

NormLike = Literal["l2", "wiener"] | tuple[float, float] | tuple[Literal["wiener"], float, float]

_MAX_ISOTROPIC = 10  # higher moments of |k|_1 would leave the range of a double


@dataclass(frozen=True)
class Norm:
    """The l1 or l2 norm of the coefficients, weighted by omega(isotropic, mixed).

    The *mass* of a frequency is its weighted coefficient's size to the power `power`.
    """

    power: int
    isotropic: float = 0.0
    mixed: float = 0.0

    def __str__(self) -> str:
        return f"{'A' if self.power == 1 else 'H'}^({self.isotropic:g}, {self.mixed:g})"

    def of_mass(self, mass: float) -> float:
        """Return the norm that belongs to a sum of masses."""
        if not math.isfinite(mass):
            raise OverflowError(f"the {self} norm is too large for a float")
        return math.pow(mass, 1 / self.power)


def as_norm(norm: object) -> Norm:
    """Read the `norm` argument of the public functions."""
    match norm:
        case str("l2"):
            return Norm(2)
        case str("wiener"):
            return Norm(1)
        case (str("wiener"), r, t):
            power = 1
        case (r, t):
            power = 2
        case _:
            raise ValueError(
                f"norm must be 'l2', 'wiener', (r, t) or ('wiener', r, t), not {norm!r}"
            )
    mixed = check_real("t in norm", t, at_least=0)
    isotropic = check_real("r in norm", r)
    if isotropic < -mixed or abs(isotropic) > _MAX_ISOTROPIC:
        raise ValueError(f"norm needs r >= -t and |r| <= {_MAX_ISOTROPIC}, not r = {r}, t = {t}")
    return Norm(power, isotropic, mixed)
