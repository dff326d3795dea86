"""A discrete SciPy distribution as a table of its values and their probabilities."""

from __future__ import annotations

import math
from contextlib import suppress
from typing import Any

import numpy as np

from .._base.cached import cached_property
from .._base.checks import real_array
from .distributions import HAS_ARRAYS, NO_VARIANCE, NOT_VALID, quietly
from .quantiles import Floats

# The table ends where less probability than this is left on that side.
_NEGLIGIBLE_TAIL = 1e-16
# It has at most so many values on each side of the median, and may miss this much beyond them.
_MAX_REACH, _MOST_MISSED = 2**20, 1e-9
# Of a distribution with more values than this within a standard deviation, it has every n-th.
_MAX_BULK = 2**12
# The distributions of the new kind that are stored by name, with their parameters.
_NEW_KINDS = {"Binomial": ("n", "p")}


def is_discrete(source: Any) -> bool:
    """Whether this is a discrete SciPy distribution, of either kind."""
    from scipy import stats

    kinds = [cls.__name__ for cls in type(source).__mro__]
    family = getattr(source, "dist", source)
    return isinstance(family, stats.rv_discrete) or "DiscreteDistribution" in kinds


class Masses:
    """The rising `values` and their positive `probabilities`. `stride` is 1 if none is skipped.

    Where the table is silent, the variable's values are whole steps from the table's.
    """

    def __init__(self, source: Any, label: str | None = None) -> None:
        self.source, self._label = source, label
        with quietly():
            centred, shift = _without_shift(source)
            low, high = centred.support()
            if np.ndim(low) or np.ndim(high) or np.ndim(shift):
                raise ValueError(HAS_ARRAYS)
            if not low <= high or not math.isfinite(shift):
                raise ValueError(NOT_VALID)
            if hasattr(family := getattr(centred, "dist", centred), "xk"):
                values, shares, self.stride = family.xk, family.pk, 1
                low, high = values[shares > 0][[0, -1]]
            else:
                values, shares, self.stride = _tabulated(centred, float(low), float(high))
        self.values: Floats = real_array("its values", values[shares > 0]) + shift
        self.probabilities: Floats = shares[shares > 0] / shares.sum()
        self.support = (float(low + shift), float(high + shift))
        if not (np.diff(self.values) > 0).all():
            raise ValueError("its values are too large to be told apart as floats")

    @cached_property
    def label(self) -> str:
        """A short text for printing."""
        if self._label is not None:
            return self._label
        if self._recipe is None:
            return f"discrete({len(self.values)} values, {self.values[0]:g} to {self.values[-1]:g})"
        given = self._recipe["parameters"].items()
        arguments = (f"{name}={value:.12g}" for name, value in given if value or name != "loc")
        return f"{self._recipe['family']}({', '.join(arguments)})"

    @cached_property
    def _recipe(self) -> dict[str, Any] | None:
        """The name and parameters, if SciPy makes the same distribution of them."""
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            if hasattr(self.source, "dist"):
                name, given = self.source.dist.name, _parameters(self.source)
            else:
                name = type(self.source).__name__
                given = {key: getattr(self.source, key) for key in _NEW_KINDS[name]}
            recipe = {"family": name, "parameters": {k: float(v) for k, v in given.items()}}
            ours, theirs = (getattr(one, "dist", one) for one in (self.source, _rebuilt(recipe)))
            if type(ours) is type(theirs):
                return recipe
        return None

    def describe(self) -> dict[str, Any]:
        """Return JSON types from which `from_description` makes the same distribution."""
        table = {"values": self.values, "probabilities": self.probabilities}
        return self._recipe or {"label": self.label, **{k: v.tolist() for k, v in table.items()}}

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Masses:
        """Undo `describe`."""
        from scipy import stats

        if "family" in description:
            return cls(_rebuilt(description))
        values, shares = (real_array(key, description[key]) for key in ("values", "probabilities"))
        return cls(stats.rv_discrete(values=(values, shares)), str(description["label"]))


def _parameters(frozen: Any) -> dict[str, Any]:
    names = [*(frozen.dist.shapes or "").replace(",", " ").split(), "loc"]
    given = {"loc": 0, **dict(zip(names, frozen.args, strict=False)), **frozen.kwds}
    return {name: given[name] for name in names}


def _without_shift(source: Any) -> tuple[Any, Any]:
    """SciPy finds no probability at k + loc, if that less loc is not k to the last bit."""
    if hasattr(source, "dist"):
        *shapes, shift = _parameters(source).values()
        return (source.dist(*shapes) if np.any(shift) else source), shift
    if getattr(source, "shapes", None):
        raise TypeError(
            f"its distribution lacks parameters: write stats.{source.name}({source.shapes})"
        )
    return source, 0


def _tabulated(source: Any, low: float, high: float) -> tuple[Floats, Floats, int]:
    """Go outwards from the median. The probabilities are quick and exact; far quantiles are not."""
    is_new = hasattr(source, "iccdf")
    if low == high:
        return np.array([low]), np.ones(1), 1
    if math.isinf(high - low) and not is_new and source.var() == math.inf:
        raise ValueError(NO_VARIANCE)  # SciPy might search for its quantiles for hours.
    first = median = third = math.nan
    with suppress(ArithmeticError, RuntimeError):
        first, median, third = (source.icdf if is_new else source.ppf)(np.array([0.16, 0.5, 0.84]))
    if not math.isfinite(first + median + third):
        raise ValueError("SciPy finds no quantiles of its distribution; check the parameters")
    stride, reach = int((third - first) / 2 / _MAX_BULK) | 1, 64
    while True:
        values = median + stride * np.arange(-reach, reach + 1.0)
        values = np.unique(values.clip(low, high))
        # Each value stands for half of those that are skipped on either side.
        gaps = np.diff(values, prepend=values[0] - 1, append=values[-1] + 1)
        shares = (gaps[:-1] + gaps[1:]) / 2 * np.nan_to_num(source.pmf(values))
        # Rounding in SciPy, and the values that are skipped, keep the sum from being 1.
        is_whole = abs(shares.sum() - 1) < (1e-6 if stride == 1 else 1e-3)
        outer = shares[np.abs(values - median) > stride * reach / 2].sum()
        if (is_whole and outer < _NEGLIGIBLE_TAIL) or reach == _MAX_REACH:
            break
        reach *= 2
    if math.isinf(high - low) and reach == _MAX_REACH and _is_heavy(values - median, shares):
        raise ValueError(NO_VARIANCE)
    if not is_whole or outer > _MOST_MISSED:
        raise ValueError(
            f"its probabilities add up to {shares.sum():.9g} within {stride * reach:,} of its "
            "median, and have not ended; give a continuous distribution, and round in the function"
        )
    before, after = np.cumsum(shares), np.cumsum(shares[::-1])[::-1]
    kept = (np.minimum(before, after) > _NEGLIGIBLE_TAIL) | (len(values) > high - low < 64)
    return values[kept], shares[kept], stride


def _is_heavy(gaps: Floats, shares: Floats) -> bool:
    """Whether the last doubling of the distance adds as much variance as the one before."""
    far = np.abs(gaps).max()
    parts, _ = np.histogram(np.abs(gaps), [far / 4, far / 2, far], weights=shares * gaps**2)
    return bool(parts[1] > 0.999 * parts[0] > 0)


def _rebuilt(recipe: dict[str, Any]) -> Any:
    from scipy import stats

    name = recipe["family"]
    family = vars(stats).get(name)
    if family is None or not (name in _NEW_KINDS or isinstance(family, stats.rv_discrete)):
        raise ValueError(f"this version of SciPy has no discrete distribution {name!r}")
    given = {key: float(value) for key, value in recipe["parameters"].items()}
    return family(**{key: int(v) if v.is_integer() else v for key, v in given.items()})
