"""Norms of a tensor-product function, over all frequencies or only those outside an index set."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from .. import _core
from .._checks import check_real
from .spectrum import spectrum

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from .._index_set import IndexSet
    from .spectrum import Factor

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


def mass_outside(index_set: IndexSet, factors: Sequence[Factor], norm: Norm, workers: int) -> float:
    """Sum the masses of all frequencies that the set lacks. Every term is positive."""
    margin = _convergence_margin(factors, norm)
    axes = [(factor, int(reach)) for factor, reach in zip(factors, index_set.max_abs, strict=True)]
    spectra = {(factor, reach): spectrum(factor, norm, reach) for factor, reach in set(axes)}

    def moment(order: int, damping: float) -> float:
        tables = {axis: terms.moments(axis[1], order, damping) for axis, terms in spectra.items()}
        columns = [tables[axis] for axis in axes]
        return math.factorial(order) * _core.moment_outside(index_set._native, columns, workers)

    exponent = norm.power * norm.isotropic
    if exponent == 0:
        return moment(0, 0.0)
    if exponent > 0 and exponent == int(exponent):
        mass = moment(int(exponent), 0.0)
    else:
        mass = _fractional_moment(moment, exponent, margin, sum(reach for _, reach in axes))
    # Moments of |k|_1 miss the origin, whose weight is 1.
    if (0,) * index_set.dim not in index_set:
        mass += mass_of_origin(factors, norm)
    return mass


def mass_of_origin(factors: Sequence[Factor], norm: Norm) -> float:
    """Return the mass of the frequency zero."""
    return math.prod(factor.origin_mass(norm.power) for factor in factors)


def _convergence_margin(factors: Sequence[Factor], norm: Norm) -> float:
    """Return e such that the mass beyond |k|_1 = n falls like n**-e; raise unless e > 0."""
    margins = [norm.power * (factor.decay - norm.mixed) - 1 for factor in factors]
    # The mass escapes along all divergent axes together, or else along the slowest one.
    margin = (sum(min(m, 0) for m in margins) or min(margins)) - norm.power * norm.isotropic
    if margin <= 1e-9:
        raise ValueError(
            f"the function's {norm} norm is infinite: its coefficients only decay like "
            f"|k|**-{min(factor.decay for factor in factors):g}"
        )
    return margin


def _fractional_moment(
    moment: Callable[[int, float], float], exponent: float, margin: float, extent: int
) -> float:
    """Sum mass * n**exponent for n = |k|_1, given the sums of mass * (u n)**order * exp(-u n).

    Those factor over the coordinates, and n**exponent is their integral against u**-exponent in
    log u, over Gamma(order - exponent). The trapezoidal rule converges geometrically on it.
    """
    order = max(1, math.floor(exponent) + 2)
    surplus = order - exponent
    step = 1 / (3 + surplus / 4)
    slope = min(surplus, margin)  # the integrand vanishes like u**slope
    depth = min(25 / slope + math.log(extent + 1000), 95, 600 / (order + 1))
    dampings = np.exp(np.arange(math.log(35 + 3 * surplus), -depth, -step))
    terms: list[float] = [moment(order, u) * u**-exponent for u in dampings.tolist()]
    return step * (sum(terms) + terms[-1] / math.expm1(slope * step)) / math.gamma(surplus)
