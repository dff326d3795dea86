"""Statistics by shifted lattice rules, for expansions that have no closed forms.

The rules grow until their own error is well below the fit's. A copy, whose statistics are
exact, serves as a control variate: only its difference from the expansion is then sampled.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._axes.rules import SIZES, rule_nodes
from .._axes.spreading import spread_points
from .._base.checks import as_columns, root_mean_square
from .._base.warn import warn
from .copies import Copier, Copy
from .expansion import Fit
from .shares import Shares

SHIFTS = 8
# Multiply-adds for one statistic: some seconds, or a part of one once it is within _ENOUGH
_MOST_WORK, _SPARE_WORK = 5e10, 3e9
QUANTILE_COST = 2000
# A rule aims at this share of the fit's error, or else of the deviation, with so many standard
# errors to spare. It warns if it misses that and _ENOUGH of the deviation too.
_ERROR_SHARE, _COARSEST, _SPARE, _ENOUGH = 0.1, 1e-2, 3, 1e-4
STANDARD_ERROR = _ERROR_SHARE / _SPARE
# With more outputs, or of an average, a copy costs more than it saves.
_MOST_COPIED_OUTPUTS, _MOST_COPIED_COST = 16, 5e6
_CHUNK_VALUES = 2**21


def rough_deviation(fit: Fit) -> Floats:
    """Return each output's deviation at the nodes of a small rule."""
    size = SIZES[len(fit.error) * SIZES[1] <= _CHUNK_VALUES]
    turns = rule_nodes(size, len(fit.variables.free), 0, 0, size)
    values = as_columns(fit.evaluate(fit.variables.draw(turns))) / 2
    with np.errstate(all="ignore"):
        values -= values[0].copy()
        return 2 * root_mean_square(values - values.mean(axis=0))


class SampledShares(Shares):
    def __init__(self, fit: Fit) -> None:
        self._fit, variables = fit, fit.variables
        self._cost = fit.cost + QUANTILE_COST * len(variables.free)
        self._centre = as_columns(fit.evaluate(variables.draw([[0.5] * len(variables.free)])))[0]
        deviations = np.ravel(fit.rough_deviation)
        self._unit = np.where(deviations > 0, deviations, 1)
        rounding = 1e-14 * (1 + np.abs(self._centre) / self._unit)
        self._aims = np.minimum(_ERROR_SHARE * fit.error / self._unit, _COARSEST) + rounding
        self._copy: Copy[Fit] | None = None
        self._may_copy = len(deviations) <= _MOST_COPIED_OUTPUTS and fit.cost < _MOST_COPIED_COST
        self._singles: tuple[Floats, Floats] | None = None
        self._mean, spread = self._refined(self._moments, 1, "mean and deviation")
        self._variance = spread.real**2
        self.mean = self._centre + self._unit * self._mean
        self._set_deviation(self._unit * spread.real)

    def singles(self) -> tuple[Floats, Floats]:
        if self._singles is None:
            shares = np.zeros((2, self._fit.variables.dim, len(self._unit)))
            alone = np.eye(len(self._fit.variables.free), dtype=bool)
            shares[:, self._fit.variables.free] = self._shares_of(alone)
            self._singles = shares[0], shares[1]
        return self._singles

    def pairs(self) -> Floats:
        free, dim = self._fit.variables.free, self._fit.variables.dim
        # A pair has no more than what either variable shares with all the others.
        first_order, total = self.singles()
        bounds = total - first_order
        busy = np.flatnonzero((bounds[free] > self._aims / 3).any(axis=1))
        alone = np.eye(len(free), dtype=bool)[busy]
        left, right = np.triu_indices(len(busy), 1)
        shares = np.zeros((dim, dim, len(self._unit)))
        if len(left):
            groups = np.vstack([alone, alone[left] | alone[right]])

            def estimate(size: int, shift: int) -> Floats:
                closed = self._parts(groups, size, shift)[0]
                return np.asarray(closed[len(busy) :] - closed[left] - closed[right])

            found = self._refined(estimate, len(groups) + 2, "second-order indices")
            i, j = free[busy[left]], free[busy[right]]
            shares[i, j] = shares[j, i] = found.clip(0, np.minimum(bounds[i], bounds[j]))
        return shares

    def group(self, members: NDArray[np.bool_]) -> tuple[Floats, Floats]:
        own = members[self._fit.variables.free]
        if own.sum() == 1:
            first_order, total = (shares[members].sum(axis=0) for shares in self.singles())
        else:
            first_order, total = self._shares_of(own[np.newaxis])[:, 0]
        return first_order, total

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_copy": None, "_may_copy": self._may_copy or self._copy is not None}

    def _shares_of(self, groups: NDArray[np.bool_]) -> Floats:
        closed, total = self._refined(
            lambda size, shift: self._parts(groups, size, shift), len(groups) + 2, "Sobol indices"
        )
        total = total.clip(0, 1)
        return np.array([closed.clip(0, total), total])

    def _refined(
        self, estimate: Callable[[int, int], NDArray[Any]], calls: int, what: str
    ) -> NDArray[Any]:
        """Return the mean over the shifts, of a rule that is large enough or the largest."""
        sizes = list(SIZES)
        while True:
            found = np.array([estimate(sizes[0], shift) for shift in range(SHIFTS)])
            doubts = _SPARE * found.std(axis=0, ddof=1) / np.sqrt(SHIFTS)
            excess = (doubts / self._aims).max()
            work = _SPARE_WORK if (doubts <= np.maximum(self._aims, _ENOUGH)).all() else _MOST_WORK
            if excess > 8 and self._may_copy:  # Larger rules would take longer than the copy.
                self._may_copy, copy = False, Copier(self._fit).in_any_form()
                self._copy = copy if (copy.misses < self._unit / 4).all() else None
            elif excess > 1 and sizes[1:] and SHIFTS * sizes[1] * calls * self._cost <= work:
                sizes.pop(0)
            else:
                break
        if (is_rough := doubts > _SPARE * np.maximum(self._aims, _ENOUGH)).any():
            warn(
                f"the {what} of this {self._fit.model} result are sampled, and may be off by "
                f"{doubts[is_rough].max():.1g} of the whole spread, beside the error of the fit"
            )
        return np.asarray(found.mean(axis=0))

    def _moments(self, size: int, shift: int) -> NDArray[Any]:
        sums: Any = 0
        total = 0.0
        for (turns,) in self._chunks(size, shift, 1):
            points, weights = spread_points(self._fit.variables, turns)
            values, weights = self._values(points), weights.prod(axis=1)
            firsts = np.einsum("n,knm->km", weights, values)
            sums += np.stack([firsts, _products(weights, values, values)], axis=1)
            total += weights.sum()
        means = sums / total
        if self._copy is not None:
            copy = self._copy.expansion
            mean = (np.ravel(copy.mean) - self._centre) / self._unit
            square = np.abs(mean) ** 2 + (np.ravel(copy.deviation) / self._unit) ** 2
            means[0] += [mean, square] - means[1]
        mean, square = means[0]
        return np.array([mean, np.sqrt(np.maximum(square.real - np.abs(mean) ** 2, 0))])

    def _parts(self, groups: NDArray[np.bool_], size: int, shift: int) -> Floats:
        """Return the closed and the total shares, from pairs of points that swap each group."""
        variables = self._fit.variables
        sums = np.zeros((1 + (self._copy is not None), 2, len(groups), len(self._unit)))
        for first_turns, second_turns in self._chunks(size, shift, 2):
            first, weights = spread_points(variables, first_turns, pairs=True)
            second, others = spread_points(variables, second_turns, pairs=True)
            at_first, at_second = self._values(first), self._values(second) - self._mean
            both = (weights * others).prod(axis=1)
            for place, group in enumerate(groups):
                mixed, columns = first.copy(), variables.free[group]
                mixed[:, columns] = second[:, columns]
                change = self._values(mixed) - at_first
                own = weights.prod(axis=1) * others[:, group].prod(axis=1)
                sums[:, 0, place] += _products(both, at_second, change)
                sums[:, 1, place] += _products(own, change, change) / 2
        parts = sums[0] / size
        if self._copy is not None:
            copy, members = self._copy.expansion, np.zeros((len(groups), variables.dim), bool)
            members[:, variables.free] = groups
            exact = np.array([copy.shares.group(row) for row in members]).transpose(1, 0, 2)
            parts += exact * (np.ravel(copy.deviation) / self._unit) ** 2 - sums[1] / size
        return np.asarray(parts / np.where(self._variance > 0, self._variance, np.inf))

    def _chunks(self, size: int, shift: int, points: int) -> Iterator[list[Floats]]:
        dim = points * len(self._fit.variables.free)
        step = max(_CHUNK_VALUES // max(len(self._unit), 8 * dim), 1)
        for start in range(0, size, step):
            yield np.hsplit(rule_nodes(size, dim, shift, start, min(start + step, size)), points)

    def _values(self, points: Floats) -> NDArray[Any]:
        """Return those of the expansion and of its copy, in units of about the deviation."""
        fits = [self._fit] if self._copy is None else [self._fit, self._copy.expansion]
        values = np.empty((len(fits), len(points), len(self._unit)), self._centre.dtype)
        for own, fit in zip(values, fits, strict=True):
            np.subtract(as_columns(fit.evaluate(points)), self._centre, out=own)
        values /= self._unit
        return values


def _products(weights: Floats, left: NDArray[Any], right: NDArray[Any]) -> Floats:
    """Return the weighted sums over the points, for (fits, points, outputs) values."""
    left = left.conj() if np.iscomplexobj(left) else left
    return np.asarray(np.einsum("n,knm,knm->km", weights, left, right).real)
