"""Norms of a tensor-product function, over all frequencies or only those outside an index set."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from ... import _core
from .spectrum import spectrum

if TYPE_CHECKING:
    from collections.abc import Callable, Sequence

    from ..._designs.index_set import IndexSet
    from .norm import Norm
    from .spectrum import Factor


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
