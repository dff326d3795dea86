"""Sums over all Fourier coefficients of a function of one variable, the infinite tail included.

A norm needs sums of mass(k) * phi(k) for smooth phi, where mass(k) = |c_k|**power. They are split
by a smooth window near a cutoff. Below it the terms are added up. Beyond it the oscillation of the
masses averages out against the window, so a smooth density k**-p * (a + b/k + c/k**2) can stand in
for them, and the sum becomes an integral.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import erfc

from ..._base.checks import numeric_array, require_memory

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

    from .norm import Norm

    Reals = NDArray[np.float64]

_CUTOFFS = (2**15, 2**18, 2**21)  # tried in turn until the coefficients follow their stated decay
_USUAL_REACH = _CUTOFFS[0] // 2 - 1
_DECAY_TOLERANCE = 1e-3
_NEGLIGIBLE = 1e-20  # of the norm
_WINDOW_WIDTH = 1 / 28  # of the cutoff: a window dies within a quarter of it
_TAIL_PANELS = 110  # each one e times as far out as the last
_FULLY_DAMPED = 200
_BYTES_PER_TERM = 128


@dataclass(frozen=True, eq=False)
class Factor:
    """A function of one variable, its Fourier coefficients, and their decay |k|**-decay."""

    function: Callable[[Reals], ArrayLike]
    coefficient_function: Callable[[NDArray[np.int64]], ArrayLike]
    decay: float

    def coefficients(self, k: NDArray[np.int64]) -> NDArray[np.complex128]:
        """Return the coefficients at k, checked."""
        values = numeric_array("the result of coefficients", self.coefficient_function(k.copy()))
        if values.shape != k.shape:
            raise ValueError(
                f"coefficients returned shape {values.shape} for frequencies of shape {k.shape}"
            )
        if not (finite := np.isfinite(values)).all():
            first = finite.argmin()
            raise ValueError(f"coefficients returned {values[first]} at k = {k[first]}")
        return values.astype(np.complex128, copy=False)

    def origin_mass(self, power: int) -> float:
        """Return |c_0|**power."""
        return float(abs(self.coefficients(np.zeros(1, np.int64))[0]) ** power)


@dataclass(frozen=True)
class _Side:
    """Masses at positions 1, 2, ..., cutoff, followed by the quadrature nodes of the tail."""

    positions: Reals
    log_masses: Reals
    end: float = math.inf  # beyond it the density is exp(log_end_density) * (k / end)**-exponent
    log_end_density: float = -math.inf
    exponent: float = math.inf

    def moments(self, reach: int, order: int, damping: float) -> Reals:
        """Return the rows of `MassSums.moments` for 1, ..., reach, and one for all the rest."""
        alive = (self.log_masses > -math.inf) & (damping * self.positions < _FULLY_DAMPED)
        alive[:reach] = True
        positions = self.positions[alive]
        log_step = np.log(positions * (damping or 1.0))
        log_terms = self.log_masses[alive] - damping * positions
        rows = np.empty((reach + 1, order + 1))
        for j in range(order + 1):
            terms = np.exp(log_terms + j * log_step - math.lgamma(j + 1))
            rows[:reach, j] = terms[:reach]
            rows[reach, j] = terms[reach:].sum()
            if damping == 0 and self.exponent < math.inf:
                log_rest = self.log_end_density + (j + 1) * math.log(self.end) - math.lgamma(j + 1)
                rows[reach, j] += math.exp(log_rest) / (self.exponent - j - 1)
        return rows


class MassSums:
    """The masses (max(1, |k|)**mixed * |c_k|)**power of one factor in one norm."""

    def __init__(self, factor: Factor, norm: Norm, reach: int) -> None:
        """Prepare for index sets whose coordinate is at most `reach` in size."""
        self._origin = factor.origin_mass(norm.power)
        self._sides = [_side(factor, sign, norm, reach, self._origin) for sign in (-1, 1)]

    def moments(self, reach: int, order: int, damping: float) -> Reals:
        """Tabulate mass(k) * exp(-u |k|) * (u |k|)**j / j! for j <= order, u being the damping.

        The rows are: the sum over k < -reach, each k up to reach, and the sum over k > reach.
        Without damping the powers are those of |k| itself.
        """
        below, above = (side.moments(reach, order, damping) for side in self._sides)
        return np.vstack([below[::-1], self._origin * np.eye(1, order + 1), above])


def spectrum(factor: Factor, norm: Norm, reach: int) -> MassSums:
    """Return a spectrum that serves `reach`; those of the usual size are kept for the next call."""
    return _usual_spectrum(factor, norm) if reach <= _USUAL_REACH else MassSums(factor, norm, reach)


@lru_cache(maxsize=16)
def _usual_spectrum(factor: Factor, norm: Norm) -> MassSums:
    return MassSums(factor, norm, _USUAL_REACH)


def _side(factor: Factor, sign: int, norm: Norm, reach: int, origin: float) -> _Side:
    for cutoff in sorted({max(cutoff, 2 * reach + 2) for cutoff in _CUTOFFS}):
        require_memory(cutoff * _BYTES_PER_TERM, f"summing coefficients beyond k = {reach:,}")
        k = np.arange(1, cutoff + 1)
        with np.errstate(divide="ignore"):
            log_plain = norm.power * np.log(np.abs(factor.coefficients(sign * k)))
        log_masses = log_plain + norm.power * norm.mixed * np.log(k)
        observed = _observed_exponent(log_plain) / norm.power
        if abs(observed - factor.decay) < _DECAY_TOLERANCE:
            return _with_tail(log_masses, norm.power * (factor.decay - norm.mixed))
        if _ends_within(log_masses + norm.power * max(norm.isotropic, 0) * np.log(k), norm, origin):
            return _Side(k.astype(np.float64), log_masses)
    raise ValueError(
        f"decay is {factor.decay:g}, but near k = {sign * cutoff:,} the coefficients fall like "
        f"|k|**{-observed:.4g}; the sum of the rest needs the true power"
    )


def _ends_within(log_masses: Reals, norm: Norm, origin: float) -> bool:
    if (largest := log_masses.max()) == -math.inf:
        return True
    largest = max(largest, math.log(origin)) if origin else largest
    late = np.exp(log_masses[len(log_masses) // 2 :] - largest).sum()
    return bool(late < _NEGLIGIBLE**norm.power)


def _windows(cutoff: int) -> tuple[Reals, Reals]:
    """Return k / cutoff and three bell curves of unit sum, centred on 1/4, 1/2 and 3/4."""
    x = np.arange(1, cutoff + 1) / cutoff
    bells = np.exp(-(((x - np.array([[0.25], [0.5], [0.75]])) / _WINDOW_WIDTH) ** 2))
    bells[bells < 1e-18] = 0
    return x, bells / bells.sum(axis=1, keepdims=True)


def _observed_exponent(log_masses: Reals) -> float:
    """Return p such that the masses fall like k**-p on average; NaN if they vanish."""
    x, bells = _windows(len(log_masses))
    seen = bells[1:].any(axis=0)
    x, log_masses, bells = x[seen], log_masses[seen], bells[1:, seen]
    exponent = 0.0
    with np.errstate(all="ignore"):
        for _ in range(4):  # each round flattens the masses further, and so removes the bells' bias
            flattened = log_masses + exponent * np.log(x)
            near, far = bells @ np.exp(flattened - flattened.max())
            exponent += np.log(near / far) / math.log(1.5)
    return float(exponent)


def _with_tail(log_masses: Reals, exponent: float) -> _Side:
    cutoff = len(log_masses)
    x, bells = _windows(cutoff)
    seen = bells.any(axis=0)
    flattened = log_masses[seen] + exponent * np.log(x[seen])
    log_scale = flattened.max()
    series = np.linalg.solve(
        bells[:, seen] @ np.vander(1 / x[seen], 3), bells[:, seen] @ np.exp(flattened - log_scale)
    )

    def log_density(x: Reals) -> Reals:
        return np.asarray(log_scale + np.log(np.polyval(series, 1 / x)) - exponent * np.log(x))

    # Gauss-Legendre panels in log k: short ones across the window, then long ones.
    edges = np.r_[np.log(np.linspace(0.5, 1, 8, endpoint=False)), np.arange(_TAIL_PANELS + 1)]
    nodes, weights = np.polynomial.legendre.leggauss(16)
    half_widths = np.diff(edges)[:, None] / 2
    tail = np.exp(edges[:-1, None] + half_widths * (nodes + 1)).ravel()
    tail_weights = cutoff * tail * (half_widths * weights).ravel()
    tail_share = erfc((0.75 - tail) / _WINDOW_WIDTH) / 2
    head_share = erfc((x - 0.75) / _WINDOW_WIDTH) / 2
    end = np.exp(edges[-1:])
    return _Side(
        positions=np.r_[np.arange(1.0, cutoff + 1), cutoff * tail],
        log_masses=np.r_[
            log_masses + np.log(head_share), log_density(tail) + np.log(tail_weights * tail_share)
        ],
        end=cutoff * end[0],
        log_end_density=log_density(end)[0],
        exponent=exponent,
    )
