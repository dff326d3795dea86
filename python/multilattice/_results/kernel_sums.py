"""Components that are weighted sums of kernels around the runs, and of a few single terms."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from .._axes.features import Features
from .._axes.quantiles import Floats
from .._axes.variables import Variables
from .._base.cached import cached_property
from .._base.checks import integer_array, real_array, resolve_workers

# The features of so many numbers at a time stay in the cache.
_CHUNK = 2**18
_MOST_DIRECTIONS = 8
SPECTRAL = -1


class Centres:
    """The points of some runs, as one choice of features sees them."""

    def __init__(self, features: Features, points: Floats) -> None:
        self.features, self.points, self.table = features, points, features.at(points)
        self.native = features.of_runs(self.table)


@dataclass(frozen=True, eq=False)
class KernelSum:
    """One member's share of a component. A radial kernel has `directions`, or else it is SPECTRAL.

    A row of `terms` has the places of three features to multiply, or -1 for the factor 1. Only its
    variance needs `share`, `amplitude` and `logs`: those of the noise and of each term's variance.
    """

    centres: Centres
    component: int
    directions: int
    parameters: Floats
    weights: Floats
    terms: NDArray[np.int64]
    coefficients: Floats
    share: float
    amplitude: float
    logs: Floats

    @cached_property
    def native(self) -> _core.WeightedKernel:
        return _core.WeightedKernel(
            self.centres.native, self.directions, self.parameters, self.weights
        )

    def values(self, table: Floats, sums: Floats) -> Floats:
        """Complete the core's sums at these features."""
        sums += self.weights.sum()
        if len(self.terms):
            sums += np.einsum("t,tn,tn,tn->n", self.coefficients, *term_factors(table, self.terms))
        return sums

    def columns(self, table: Floats) -> Floats:
        """Return the (n, terms) values of the single terms."""
        return term_columns(table, self.terms)

    def covariances(self, table: Floats, workers: int) -> tuple[Floats, Floats]:
        """Return the prior's (n, runs) covariances and (n,) variances, without the amplitude."""
        rows, variances = self.native.covariances(table, workers)
        rows = rows[:, : len(self.weights)] + 1
        if len(self.terms):
            columns, sizes = self.columns(table), np.exp(self.logs[1:])
            rows += (columns * sizes) @ self.columns(self.centres.table).T
            variances += columns**2 @ sizes
        return rows, variances + 1

    def around(self, points: Floats) -> KernelSum:
        """Return the same prior with other runs, which have no weights."""
        centres = Centres(self.centres.features, points)
        return replace(self, centres=centres, weights=np.zeros(len(points)))


def term_columns(table: Floats, terms: NDArray[np.int64]) -> Floats:
    """Return the (n, terms) values, from a table of features."""
    if not len(terms):
        return np.empty((len(table), 0))
    first, second, third = term_factors(table, terms)
    return np.asarray((first * second * third).T)


def term_factors(table: Floats, terms: NDArray[np.int64]) -> Floats:
    """Return the (3, terms, n) factors, from a table of features."""
    used, places = np.unique(terms.T.ravel(), return_inverse=True)
    rows = table.T[used]
    rows[used < 0] = 1
    return np.asarray(rows[places.reshape(3, len(terms))])


@dataclass(frozen=True, eq=False)
class KernelComponents:
    variables: Variables
    sums: list[KernelSum]
    count: int

    def values(self, points: Floats, workers: int | None) -> Floats:
        """Return the (n, components) values."""
        values = np.zeros((len(points), self.count))
        for rows, features, sums in self._chunks(len(points)):
            table = features.at(points[rows])
            found = _core.kernel_sums(
                [s.native for s in sums], table, False, resolve_workers(workers)
            )
            for one, own in zip(sums, found, strict=True):
                values[rows, one.component] += one.values(table, own)
        return values

    def slopes(self, points: Floats, workers: int | None) -> Floats:
        """Return the (n, dim, components) derivatives."""
        slopes = np.zeros((*points.shape, self.count))
        for rows, features, sums in self._chunks(len(points)):
            table, rates = features.at(points[rows]), features.slopes(points[rows])
            for one in sums:
                by_features = _core.kernel_sums([one.native], table, True, resolve_workers(workers))
                by_features = by_features.reshape(table.shape)
                factors = term_factors(table, one.terms)
                for k, places in enumerate(one.terms.T):
                    sizes = (one.coefficients * (places >= 0))[:, np.newaxis]
                    np.add.at(by_features.T, places, sizes * factors[k - 1] * factors[k - 2])
                along = np.add.reduceat(by_features * rates, features.starts, axis=1)
                slopes[rows, self.variables.free, one.component] += along
        return slopes

    def at_one_point(self) -> list[_core.MemberGroup]:
        def member(one: KernelSum) -> _core.PointMember:
            terms = one.terms.tolist(), one.coefficients.tolist()
            return _core.PointMember(one.native, one.component, one.weights.sum(), *terms)

        return [
            _core.MemberGroup(centres.features.at_one_point(), list(map(member, sums)))
            for centres, sums in self._by_centres.items()
        ]

    def _chunks(self, count: int) -> Iterator[tuple[slice, Features, list[KernelSum]]]:
        for centres, sums in self._by_centres.items():
            step = max(_CHUNK // centres.features.width, 256)
            for start in range(0, count, step):
                yield slice(start, start + step), centres.features, sums

    @cached_property
    def _by_centres(self) -> dict[Centres, list[KernelSum]]:
        groups: dict[Centres, list[KernelSum]] = {}
        for one in self.sums:
            groups.setdefault(one.centres, []).append(one)
        return groups

    @property
    def cost(self) -> int:
        """About the multiply-adds at one point."""
        return sum(
            one.centres.table.size * (4 if one.directions == SPECTRAL else 1) // 4
            + 30 * len(one.weights)
            for one in self.sums
        ) + sum(100 * centres.features.width for centres in self._by_centres)

    def some(self, numbers: NDArray[np.intp]) -> KernelComponents:
        places = {old: new for new, old in enumerate(numbers.tolist())}
        kept = [
            replace(s, component=places[s.component]) for s in self.sums if s.component in places
        ]
        return KernelComponents(self.variables, kept, len(places))

    @classmethod
    def joined(cls, parts: Sequence[KernelComponents]) -> KernelComponents:
        sums, count = [], 0
        for part in parts:
            sums += [replace(one, component=count + one.component) for one in part.sums]
            count += part.count
        return cls(parts[0].variables, sums, count)

    def state(self) -> dict[str, Any]:
        arrays: dict[str, Any] = {}
        rows: list[tuple[int, ...]] = []
        numbers, terms = [np.empty(0)], [np.empty((0, 3), np.int64)]
        for place, (centres, sums) in enumerate(self._by_centres.items()):
            arrays[f"points_{place}"] = centres.points
            arrays[f"coordinates_{place}"] = centres.features.coordinates
            arrays[f"recurrences_{place}"] = centres.features.recurrences
            for s in sums:
                rows.append((place, s.component, s.directions, len(s.parameters), len(s.terms)))
                numbers += [s.parameters, s.weights, s.coefficients, s.logs]
                numbers.append(np.array([s.share, s.amplitude]))
                terms.append(s.terms)
        members = np.array(rows, np.int64).reshape(-1, 5)
        return arrays | {
            "members": members,
            "numbers": np.concatenate(numbers),
            "terms": np.concatenate(terms),
        }

    @classmethod
    def from_state(cls, variables: Variables, state: Any, count: int) -> KernelComponents:
        """Check what a damaged file could have wrong."""
        members, terms = (integer_array(name, state[name]) for name in ("members", "terms"))
        numbers = real_array("numbers", state["numbers"])
        if members.shape[1:] != (5,) or terms.shape[1:] != (3,) or numbers.ndim != 1:
            raise ValueError("the members, their terms or their numbers have a wrong shape")
        every = {p: _stored_centres(variables, state, p) for p in set(members[:, 0].tolist())}
        sums = []
        for place, component, directions, length, size in members.tolist():
            centres = every[place]
            cuts = np.cumsum([length, len(centres.points), size, 1 + size, 2])
            parameters, weights, coefficients, logs, sizes, numbers = np.split(numbers, cuts)
            own, terms = np.split(terms, [size])
            is_inside = (own >= -1).all() and (own < centres.features.width).all()
            is_known = 0 <= component < count and SPECTRAL <= directions <= _MOST_DIRECTIONS
            if not (
                is_inside and is_known and len(own) == size and np.count_nonzero(sizes > 0) == 2
            ):
                raise ValueError("a member does not match its components, features or numbers")
            share, amplitude = sizes.tolist()
            fit = parameters, weights, own, coefficients
            sums.append(KernelSum(centres, component, directions, *fit, share, amplitude, logs))
            sums[-1].native  # noqa: B018 - The core checks the other lengths.
        if len(numbers) or len(terms):
            raise ValueError("there are numbers or terms that belong to no member")
        return cls(variables, sums, count)


def _stored_centres(variables: Variables, state: Any, place: int) -> Centres:
    coordinates, recurrences = state[f"coordinates_{place}"], state[f"recurrences_{place}"]
    points = real_array("points", state[f"points_{place}"])
    if points.shape[1:] != (variables.dim,):
        raise ValueError("the points of the runs do not match the variables")
    return Centres(Features.from_state(variables, coordinates, recurrences), points)
