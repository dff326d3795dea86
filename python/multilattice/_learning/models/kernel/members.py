"""One Gaussian process on trial: its start, its tuning, and the terms that it singles out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from .... import _core
from ...._axes.quantiles import Floats
from ...._base.cached import cached_property
from ...._base.lapack import cholesky_routines
from ...._results.kernel_sums import SPECTRAL, Centres, KernelSum, term_columns
from . import tuning

_ORDERS = 6  # The spectral kernel's parameters start with the noise and so many weights.
# Labels make directions costly, so a member with only one starts too. Without it the errors of
# benchmarks/mixed_variables.py at 30 runs are 1.8 times. With 30 labels it doubles them at 80.
_LONGEST_LONE_DIRECTION = 16


@dataclass(frozen=True, eq=False)
class Target:
    """Values of mean 0 and deviation 1. With `penalty`, losses compare between scales."""

    centres: Centres
    values: Floats
    penalty: float = 0.0


@dataclass(frozen=True, eq=False)
class Member:
    """`parameters` are the logarithm of the noise, the kernel's, and a log variance per term."""

    target: Target
    directions: int
    parameters: Floats
    terms: NDArray[np.int64] = field(default_factory=lambda: np.empty((0, 3), np.int64))
    # These come with tuning.
    loss: float = np.inf
    weights: Floats = field(default_factory=lambda: np.empty(0))
    left_out: Floats = field(default_factory=lambda: np.empty(0))

    @classmethod
    def fresh(cls, target: Target, directions: int) -> Member:
        parameters = cls(target, directions, np.empty(0)).process().prior_centres()
        parameters[0] = -6
        if directions > 0:
            start = 0.3 * _first_directions(target)[:directions].ravel()
            parameters[-len(start) :] = start
        return cls(target, directions, parameters)

    @cached_property
    def columns(self) -> Floats:
        return term_columns(self.target.centres.table, self.terms)

    @property
    def penalty(self) -> float:
        """What makes losses compare: the scale's, and a price for parameters that can overfit."""
        free = max(self.directions, 0) * _direction_size(self.target.centres)
        price = free * (1 + 2 * free / len(self.target.values))  # Akaike's, for few runs
        return self.target.penalty + price + tuning.TERM_COST * len(self.terms)

    @property
    def amplitude(self) -> float:
        return float(self.weights @ self.target.values / len(self.weights))

    def process(self) -> _core.GaussianProcess:
        centres, values = self.target.centres.native, self.target.values
        return _core.GaussianProcess(
            *cholesky_routines(), centres, self.directions, self.columns, values
        )

    def as_sum(self, component: int, share: float) -> KernelSum:
        own, variances = self._split_parameters()
        weights = share * self.weights
        coefficients = variances * (weights @ self.columns)
        return KernelSum(
            self.target.centres,
            component,
            self.directions,
            own[1:],
            weights,
            self.terms,
            coefficients,
            share,
            max(self.amplitude, 1e-200),
            np.append(own[0], self.parameters[len(own) :]),
        )

    def without_idle_terms(self) -> Member:
        own, variances = self._split_parameters()
        is_used = variances * (self.weights @ self.columns) ** 2 > tuning.IDLE_TERM * self.amplitude
        parameters = np.append(own, np.log(variances[is_used]))
        return replace(self, parameters=parameters, terms=self.terms[is_used])

    def with_more_terms(self) -> Member | None:
        """Give a variance of their own to terms that are far larger than the spectra expect."""
        from scipy.linalg import solve_triangular

        candidates = self._candidates()
        columns = np.vstack(
            [self.target.values, term_columns(self.target.centres.table, candidates).T]
        ).T
        root = self.process().factor(self.parameters)
        white = solve_triangular(root, columns, lower=True, overwrite_b=True, check_finite=False)
        white[:, 0] /= np.sqrt(np.mean(white[:, 0] ** 2)) + 1e-100
        gains = (white[:, 0] @ white) ** 2 / (np.einsum("ij,ij->j", white, white) + 1e-100)
        gains[0] = np.inf
        best = np.argsort(-gains)[:100]
        products = white[:, best].T @ white[:, best]
        added, variances = [], []
        for _ in range(len(white) // tuning.RUNS_PER_TERM):
            sizes, fits = np.maximum(products.diagonal()[1:], 1e-100), products[0, 1:] ** 2
            place = int(np.argmax(fits / sizes))
            if not fits[place] > tuning.TERM_GAIN * sizes[place]:
                break
            added.append(best[place + 1] - 1)
            variances.append((fits[place] - sizes[place]) / sizes[place] ** 2)
            row = products[place + 1].copy()
            products -= np.outer(row, row / (sizes[place] + 1 / variances[-1]))
        if not added:
            return None
        parameters = np.append(self.parameters, np.log(variances))
        return replace(
            self, parameters=parameters, terms=np.vstack([self.terms, candidates[added]])
        )

    def _split_parameters(self) -> tuple[Floats, Floats]:
        own, logs = np.split(self.parameters, [len(self.parameters) - len(self.terms)])
        return own, np.exp(logs)

    def _log_spectra(self) -> Floats:
        """A variable has a size, a decay and, if it has degrees, a departure for each feature."""
        features, rest = self.target.centres.features, self._split_parameters()[0][1 + _ORDERS :]
        spectra = []
        for degrees in np.split(features.degrees, features.starts[1:]):
            (size, decay), departures, rest = np.split(rest, [2, 2 + len(degrees) * degrees.any()])
            spectra.append(size + min(decay, 0) * degrees + (departures if degrees.any() else 0))
        return np.concatenate(spectra)

    def _candidates(self) -> NDArray[np.int64]:
        """Low degrees alone, and two or three of the features with the largest variances."""
        features, spectra = self.target.centres.features, self._log_spectra()
        strongest = np.argsort(-spectra, kind="stable")
        strongest = strongest[features.used[strongest]]
        singles = np.flatnonzero(features.used & (features.degrees < 6))
        found = [np.column_stack([singles, np.full((len(singles), 2), -1)])]
        for order, count in ((2, 45), (3, 14)):
            places = np.sort(strongest[:count])
            sets = places[_subsets(len(places), order)]
            sets = sets[(np.diff(features.owners[sets]) > 0).all(axis=1)]
            found.append(np.column_stack([sets, np.full((len(sets), 3 - order), -1)]))
        terms, codes = np.vstack(found), (spectra.size + 1) ** np.arange(3)
        return np.asarray(terms[(terms @ codes != (self.terms @ codes)[:, np.newaxis]).all(axis=0)])


def fresh_kinds(centres: Centres) -> tuple[int, ...]:
    """Return the `directions` of the members that start on each target."""
    has_labels = any(axis.labels for axis in centres.features.variables.free_axes)
    is_short = has_labels and _direction_size(centres) <= _LONGEST_LONE_DIRECTION
    return (SPECTRAL, *[1] * is_short, tuning.DIRECTIONS)


def _direction_size(centres: Centres) -> int:
    return sum(len(a.labels) - 1 if a.labels else 1 for a in centres.features.variables.free_axes)


def tuned(members: Sequence[Member], evaluations: int, workers: int) -> list[Member]:
    """Improve their parameters, side by side. A spectral kernel takes longer, and so gets fewer."""
    counts = [evaluations if m.directions == SPECTRAL else 3 * evaluations // 2 for m in members]
    starts = [member.parameters for member in members]
    fits = _core.tune([member.process() for member in members], starts, counts, workers)
    return [
        replace(m, parameters=found, loss=loss + m.penalty, weights=weights, left_out=left)
        for m, (found, loss, weights, left) in zip(members, fits, strict=True)
    ]


@cache
def _subsets(count: int, size: int) -> NDArray[np.intp]:
    return np.array(list(combinations(range(count), size)), np.intp).reshape(-1, size)


def _first_directions(target: Target) -> Floats:
    """Return that of the slope, and then those of the strongest curvature in what it leaves."""
    features, values = target.centres.features, target.values
    inputs = target.centres.table[:, features.is_coordinate]
    slope = np.linalg.lstsq(inputs, values, rcond=1e-6)[0]
    sizes, axes = np.linalg.eigh((inputs.T * (values - inputs @ slope)) @ inputs)
    return np.vstack([slope / (np.linalg.norm(slope) + 1e-100), axes.T[np.argsort(-abs(sizes))]])
