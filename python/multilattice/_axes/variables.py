"""The inputs of a function: their names, ranges and distributions."""

from __future__ import annotations

import json
import os
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._base.checks import MAX_DIM, read_only, real_array
from .entries import Periodic, axis_of, described_axis, is_list, naming
from .kinds import Axis


class Variables(Mapping[str, Any]):
    """An immutable mapping from each variable's name to its entry, in the order of the columns.

    *Turns* are positions on the torus, one for each variable that is not fixed. A periodic
    variable is ``low + turn * period``, and any other is a map of ``cos(2 pi turn)``.
    """

    __slots__ = ("_axes", "_box", "_drawn_turns", "_free", "_groups", "_is_torus", "_periodic")

    def __init__(
        self, axes: Mapping[str, Axis], groups: Mapping[str, tuple[str, ...]] | None = None
    ) -> None:
        self._axes = dict(axes)
        self._groups = dict(groups or {})
        varies = [not axis.is_fixed for axis in self._axes.values()]
        if not any(varies):
            raise ValueError(
                "variables must have one that varies, but each is a fixed number; "
                "a single interval is written [(low, high)]"
            )
        self._free = read_only(np.flatnonzero(varies))
        self._periodic = read_only(np.array([a.basis.is_periodic for a in self.free_axes]))
        self._is_torus = all(varies) and bool(self._periodic.all())
        self._box = read_only(np.array([axis.box for axis in self._axes.values()]))
        self._drawn_turns: dict[int, NDArray[np.float64]] = {}

    @property
    def names(self) -> tuple[str, ...]:
        """The names; x0, x1, ... unless some were given."""
        return tuple(self._axes)

    @property
    def is_named(self) -> bool:
        """Whether the names are other than x0, x1, ..."""
        return self.names != default_names(self.dim)

    @property
    def dim(self) -> int:
        """The number of variables, with the fixed ones."""
        return len(self._axes)

    @property
    def free(self) -> NDArray[np.intp]:
        """The columns that vary."""
        return self._free

    @property
    def periodic(self) -> NDArray[np.bool_]:
        """Whether each free variable is periodic."""
        return self._periodic

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """The names of the members of each group."""
        return dict(self._groups)

    @property
    def axes(self) -> tuple[Axis, ...]:
        """What the library knows of each variable."""
        return tuple(self._axes.values())

    @property
    def free_axes(self) -> tuple[Axis, ...]:
        """The same for the free ones."""
        return tuple(axis for axis in self._axes.values() if not axis.is_fixed)

    @property
    def box(self) -> NDArray[np.float64]:
        """The (dim, 2) ranges in which the lattices' nodes lie."""
        return self._box.copy()

    def some(self, places: Iterable[int]) -> Variables:
        """Return those in these columns, with what is left of their groups."""
        items = list(self._axes.items())
        axes = dict(items[place] for place in places)
        groups = {name: tuple(filter(axes.__contains__, own)) for name, own in self._groups.items()}
        return Variables(axes, {name: own for name, own in groups.items() if own})

    def points(self, turns: ArrayLike) -> NDArray[np.float64]:
        """Map (n, free) turns to (n, dim) points, which never leave the ranges."""
        rows, axes = np.asarray(turns, np.float64).T, self.free_axes
        points = self._blank(rows.shape[1])
        for kind in {type(axis) for axis in axes}:
            places = [place for place, axis in enumerate(axes) if type(axis) is kind]
            points.T[self._free[places]] = kind.points([axes[p] for p in places], rows[places])
        return points

    def draw(self, u: ArrayLike) -> NDArray[np.float64]:
        """Map (n, free) probabilities to (n, dim) points by the quantile functions."""
        rows = np.asarray(u, np.float64).T
        points = self._blank(rows.shape[1])
        for place, axis, row in zip(self._free, self.free_axes, rows, strict=True):
            points[:, place] = axis.draw(row)
        return points

    def turns(self, points: ArrayLike) -> NDArray[np.float64]:
        """Undo `points`. The turns of a variable that is not periodic are in [0, 1/2]."""
        columns = np.asarray(points, np.float64).T[self._free]
        return np.column_stack([a.turns(x) for a, x in zip(self.free_axes, columns, strict=True)])

    def drawn_turns(self, count: int) -> NDArray[np.float64]:
        """Return the (dim, count) turns of some points from the distributions, always the same."""
        if count not in self._drawn_turns:
            drawn = self.draw(np.random.default_rng(0).random((count, len(self._free))))
            turns = np.zeros((self.dim, count))
            turns[self._free] = self.turns(drawn).T
            self._drawn_turns[count] = read_only(turns)
        return self._drawn_turns[count]

    def coordinates(self, points: NDArray[np.float64]) -> NDArray[np.float64]:
        """Map (n, dim) points to the arguments of the basis functions."""
        if self._is_torus and (self._box == (0, 1)).all():
            return points
        self.check_labels(points)
        with np.errstate(over="ignore"):
            if self._is_torus:
                low, high = self._box.T
                coordinates = (points - low) / (high - low)
            else:
                coordinates = np.empty(points.shape)
                for place, axis in enumerate(self._axes.values()):
                    coordinates[:, place] = axis.coordinate(points[:, place])
        return real_array("x, in units of the domain,", coordinates)

    def bin_shares(self, bins: int) -> NDArray[np.float64]:
        """Return the (free, bins) probabilities that a folded turn is in each part of [0, 1/2]."""
        return np.array([axis.bin_shares(bins) for axis in self.free_axes])

    def check_inside(self, points: NDArray[np.float64]) -> None:
        """Refuse (n, dim) points at which a variable has a value that it cannot take."""
        if self._is_torus:
            return
        for (name, axis), x in zip(self._axes.items(), points.T, strict=True):
            outside = axis.outside(x)
            if outside.any():
                row = int(np.argmax(outside))
                way_out = "" if axis.labels else "; extrapolate=True evaluates there all the same"
                raise ValueError(
                    f"variable {name!r} is {x[row]} at point {row}, {axis.refusal(x[row])}{way_out}"
                )

    def check_labels(self, points: NDArray[np.float64]) -> None:
        """Refuse what stands for no label. No fit has a value there, even by extrapolation."""
        for (name, axis), x in zip(self._axes.items(), points.T, strict=True):
            if axis.labels and (outside := axis.outside(x)).any():
                value = x[np.argmax(outside)]
                raise ValueError(f"variable {name!r} is {value}, {axis.refusal(value)}")

    def require_terms(self) -> None:
        """Refuse to speak of frequencies and degrees where a variable has none."""
        for name, axis in self._axes.items():
            if axis.labels and not axis.is_fixed:
                raise ValueError(
                    f"there are no terms, with an index_set and coefficients, because variable "
                    f"{name!r} is categorical: its labels have no order, and so no degrees"
                )

    def describe(self) -> dict[str, Any]:
        """Return JSON types from which `from_description` makes equal variables."""
        return {
            "variables": [{"name": name, **axis.describe()} for name, axis in self._axes.items()],
            "groups": {group: list(members) for group, members in self._groups.items()},
        }

    @staticmethod
    def from_description(description: Any) -> Variables:
        """Undo `describe`. Anything else is a ValueError."""
        try:
            rows = description["variables"]
            names = _checked_names([row["name"] for row in rows])
            axes = {}
            for name, row in zip(names, rows, strict=True):
                with naming(f"variable {name!r}"):
                    axes[name] = described_axis(row)
            return Variables(axes, _checked_groups(dict(description["groups"]), names))
        except (ArithmeticError, AttributeError, LookupError, TypeError) as error:
            raise ValueError(f"the description of the variables is damaged ({error!r})") from error

    def matches(self, other: Variables) -> bool:
        """Whether these are the same variables in the same order, whatever their groups."""
        pairs = zip(self.axes, other.axes, strict=True)
        return self.names == other.names and all(ours.matches(theirs) for ours, theirs in pairs)

    def _blank(self, count: int) -> NDArray[np.float64]:
        """Return points in which only the fixed variables have their values."""
        if len(self._free) == self.dim:
            return np.empty((count, self.dim))
        return np.tile(self._box[:, 0], (count, 1))

    def __getitem__(self, name: str) -> Any:
        return self._axes[name].entry

    def __iter__(self) -> Iterator[str]:
        return iter(self._axes)

    def __len__(self) -> int:
        return len(self._axes)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Mapping):
            return NotImplemented
        try:
            theirs = as_variables(other)
        except (TypeError, ValueError):
            return False
        return self is theirs or (self._groups == theirs._groups and self.matches(theirs))

    def __hash__(self) -> int:
        return hash(self.names)

    def __reduce__(self) -> tuple[Any, ...]:
        return from_json, (to_json(self),)

    def __repr__(self) -> str:
        return f"Variables({{{', '.join(f'{n!r}: {axis}' for n, axis in self._axes.items())}}})"


def default_names(dim: int) -> tuple[str, ...]:
    """Return the names of variables that were given none."""
    return tuple(f"x{number}" for number in range(dim))


def to_json(variables: Variables) -> str:
    """Return the description as text."""
    return json.dumps(variables.describe())


def from_json(text: str) -> Variables:
    """Undo `to_json`. Anything else is a ValueError."""
    try:
        description = json.loads(text)
    except (RecursionError, ValueError) as error:
        raise ValueError(f"the description of the variables is damaged ({error})") from error
    return Variables.from_description(description)


def as_variables(variables: Any, groups: Any = None) -> Variables:
    """Accept a list, an (n, 2) array or a dict of entries wherever variables are expected.

    `groups` maps each group to the names of its members, or lists a group or None per variable.
    """
    if isinstance(variables, Variables):
        if groups is None:
            return variables
        return Variables(variables._axes, _checked_groups(groups, variables.names))
    if isinstance(variables, Mapping):
        if {"num_vars", "bounds"} <= variables.keys():
            raise TypeError(
                "variables looks like a SALib problem; if all are uniform, pass "
                'dict(zip(problem["names"], problem["bounds"]))'
            )
        names, entries = _checked_names(list(variables)), list(variables.values())
    elif is_list(variables):
        _check_count(len(variables))
        names, entries = default_names(len(variables)), list(variables)
    elif isinstance(variables, str | os.PathLike):
        raise TypeError(f"variables is the path {str(variables)!r}; pass read_variables(path)")
    else:
        raise TypeError(
            "variables must be a list, an (n, 2) array or a dict, with an entry per variable, "
            f"not {type(variables).__name__}"
        )
    axes = {}
    for place, (name, entry) in enumerate(zip(names, entries, strict=True)):
        position = "" if isinstance(variables, Mapping) else f" (variables[{place}])"
        with naming(f"variable {name!r}{position}"):
            axes[name] = axis_of(entry)
    return Variables(axes, None if groups is None else _checked_groups(groups, names))


def periodic_variables(domain: NDArray[np.float64] | None, dim: int) -> Variables:
    """Return the variables of a function that is periodic on a box, or on the unit cube."""
    return _with_periods(
        ((0.0, 1.0),) * dim if domain is None else tuple(map(tuple, domain.tolist()))
    )


@lru_cache(maxsize=16)
def _with_periods(periods: tuple[tuple[float, float], ...]) -> Variables:
    return as_variables([Periodic(*ends) for ends in periods])


def _check_count(count: int) -> None:
    if not 1 <= count <= MAX_DIM:
        raise ValueError(f"variables must have from 1 to {MAX_DIM:,} entries, not {count:,}")


def _checked_names(names: list[Any]) -> tuple[str, ...]:
    _check_count(len(names))
    for name in names:
        if not isinstance(name, str):
            raise TypeError(f"the names of variables must be strings, not {name!r}")
        if not name.strip():
            raise ValueError(f"the name of a variable must not be blank, as {name!r} is")
    if len(set(names)) < len(names):
        raise ValueError(f"two variables have the name {max(names, key=names.count)!r}")
    return tuple(map(str, names))


def _checked_groups(groups: Any, names: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    members: Mapping[Any, Iterable[str]] = groups
    if not isinstance(groups, Mapping):
        if not is_list(groups) or len(groups) != len(names):
            raise ValueError(
                f"groups must be a dict, or list {len(names)} groups, one per variable"
            )
        pairs = [pair for pair in zip(groups, names, strict=True) if pair[0] is not None]
        members = {group: [name for own, name in pairs if own == group] for group, _ in pairs}
    checked = {}
    for group, given in members.items():
        if not isinstance(group, str) or isinstance(given, str):
            raise TypeError(f"groups must map names to lists of names, not {group!r} to {given!r}")
        checked[str(group)] = tuple(given)
        for name in checked[group]:
            if name not in names:
                raise ValueError(f"the group {group!r} has {name!r}, which is no variable")
    return checked
