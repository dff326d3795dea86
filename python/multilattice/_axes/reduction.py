"""Some variables held at values or averaged out, and the rule that does so for any function."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.checks import check_int, real_array
from .discrete import DiscreteAxis
from .entries import naming
from .kinds import Axis, RandomAxis
from .quantiles import Floats
from .rules import SIZES, rule_nodes
from .spreading import spread_points
from .variables import Variables

# A rule is a grid if that leaves each continuous variable enough nodes, and else a lattice.
_FEWEST_EACH, _MOST_EACH = 12, 44
RULE_SIZES = SIZES[:3]


@dataclass(frozen=True)
class Reduction:
    """`fixed` and `averaged` go by the columns of `variables`."""

    variables: Variables
    fixed: Mapping[int, float] = field(default_factory=dict)
    averaged: Sequence[int] = ()

    @classmethod
    def fixing(cls, variables: Variables, values: Any) -> Reduction:
        """Check what a user gave `fix`."""
        if not hasattr(values, "keys"):
            raise TypeError(f"values must be a dict from names to values, not {values!r:.60}")
        fixed = {}
        for name, value in dict(values).items():
            axis = variables.axes[place := _place(variables, name)]
            with naming(f"variable {variables.names[place]!r}"):
                x = axis.codes(value) if axis.labels else real_array("its value", value)
                if x.shape != ():
                    raise ValueError(f"it needs one value, not an array of shape {x.shape}")
                if axis.outside(x):
                    raise ValueError(f"its value is {x}, {axis.refusal(float(x))}")
            fixed[place] = float(x)
        return cls(variables, fixed)

    @classmethod
    def averaging(cls, variables: Variables, names: Sequence[Any]) -> Reduction:
        """Check what a user gave `average`."""
        flat = [
            one for name in names for one in (name if isinstance(name, list | tuple) else [name])
        ]
        groups = {name: own for name, own in variables.groups.items() if name not in variables}
        places = {_place(variables, one) for name in flat for one in groups.get(name, [name])}
        return cls(variables, {}, sorted(places))

    @cached_property
    def kept(self) -> list[int]:
        gone = {*self.fixed, *self.averaged}
        return [place for place in range(self.variables.dim) if place not in gone]

    @cached_property
    def rest(self) -> Variables:
        """The variables that are kept."""
        if not set(self.kept) & set(self.variables.free.tolist()):
            raise ValueError("no variable would be left to vary; call the result, or read its mean")
        return self.variables.some(self.kept)

    def then(self, other: Reduction) -> Reduction:
        """Return both at once, for one of the variables that are kept."""
        fixed = {**self.fixed, **{self.kept[place]: x for place, x in other.fixed.items()}}
        averaged = sorted([*self.averaged, *(self.kept[place] for place in other.averaged)])
        return Reduction(self.variables, fixed, averaged)

    def rule(self, size: int, variant: int) -> tuple[Floats, Floats]:
        """Return about `size` nodes and their weights. The variant 1 differs by their error."""
        places = [place for place in self.averaged if not self.variables.axes[place].is_fixed]
        own, weights = np.empty((1, 0)), np.ones(1)
        if places:
            own, weights = _rule_for(self.variables.some(places), size, variant)
        nodes = np.tile(self.variables.box[:, 0], (len(own), 1))
        nodes[:, places], nodes[:, list(self.fixed)] = own, list(self.fixed.values())
        return nodes, weights / weights.sum()


def _place(variables: Variables, name: Any) -> int:
    if not isinstance(name, str):
        return check_int("a variable's number", name, 0, variables.dim - 1)
    if name not in variables:
        known = ", ".join(map(repr, variables.names[:30]))
        raise ValueError(f"no variable is named {name!r}; there are {known}")
    return variables.names.index(name)


def _rule_for(variables: Variables, size: int, variant: int) -> tuple[Floats, Floats]:
    counts = [len(axis.values) for axis in variables.axes if isinstance(axis, DiscreteAxis)]
    room, continuous = RULE_SIZES[-1] // math.prod(counts), variables.dim - len(counts)
    each = min(int(room ** (1 / continuous)), _MOST_EACH) if continuous else room * _FEWEST_EACH
    if each < _FEWEST_EACH:
        u = rule_nodes(size, variables.dim, variant, 0, size)
        points, weights = spread_points(variables, u)
        return points, weights.prod(axis=1)
    each = min(each, math.ceil((size * room / RULE_SIZES[-1]) ** (1 / max(continuous, 1))))
    rules = [_gauss_rule(axis, max(each, 4) - variant) for axis in variables.axes]
    nodes, factors = (np.stack(np.meshgrid(*own), axis=-1) for own in zip(*rules, strict=True))
    return nodes.reshape(-1, variables.dim), factors.prod(axis=-1).ravel()


def _gauss_rule(axis: Axis, count: int) -> tuple[Floats, Floats]:
    from scipy.special import roots_hermitenorm, roots_sh_legendre

    if isinstance(axis, DiscreteAxis):
        return axis.values, axis.probabilities
    if axis.basis.is_periodic:
        return axis.draw(np.arange(count) / count), np.ones(count)
    if isinstance(axis, RandomAxis) and axis.basis.open_ends:
        scores, weights = roots_hermitenorm(count)
        return axis.at_scores(scores), weights
    u, weights = roots_sh_legendre(count)
    return axis.draw(u), weights
