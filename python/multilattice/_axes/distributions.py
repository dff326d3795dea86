"""SciPy's two kinds of distribution behind one face, and how they are stored without pickle."""

from __future__ import annotations

import inspect
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._base.cached import cached_property
from .._base.checks import check_real
from .._base.warn import warn
from .quantiles import Floats, Quantiles

# The distributions of the new kind that are stored by name, with their parameters.
_NEW_KINDS = {
    "Normal": ("mu", "sigma"),
    "StandardNormal": (),
    "Uniform": ("a", "b"),
    "Logistic": (),
}
# From a score of 5 to 6, a tail that has no variance grows at least 17 times.
_HEAVIEST = 16.5
# A tail's density is looked at this many widths from the median.
_DISTANCES = 10.0 ** np.arange(1, 101)
# Logarithms of densities that are too small for the noise of a numerical derivative, and that have
# not begun to underflow.
_FAR_DENSITIES = (-700, -70)
NOT_VALID = "the parameters of its distribution are not valid"
NO_VARIANCE = (
    "the variance of its distribution does not exist, so neither do errors and Sobol indices; "
    "truncate the distribution"
)
HAS_ARRAYS = (
    "its distribution has arrays as parameters, which makes it multivariate; "
    "give each variable its own"
)
_FAILURES = (ArithmeticError, RuntimeError, ValueError)
_CHECKED_SCORES = np.array([-3.0, -1.0, 0.0, 1.0, 3.0])


def is_distribution(entry: object) -> bool:
    """Whether an entry means to be a distribution, be it one that we refuse."""
    return any(hasattr(entry, method) for method in ("rvs", "ppf", "icdf", "pdf"))


@contextmanager
def quietly() -> Iterator[None]:
    """SciPy warns of lost precision far out in the tails, where little depends on it."""
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        yield


class TabulatedDistribution:
    """What a file keeps of a distribution that SciPy cannot rebuild from a name: its quantiles."""

    def __init__(self, label: str, support: tuple[float, float], quantiles: Quantiles) -> None:
        self.label = label
        self.quantiles = quantiles
        self._support = support

    def support(self) -> tuple[float, float]:
        """Return the ends, which may be infinite."""
        return self._support

    def ppf(self, q: ArrayLike) -> Floats:
        """Return the quantiles at probabilities."""
        from scipy.special import ndtri

        return np.clip(self.quantiles(ndtri(np.asarray(q, np.float64))), *self._support)

    def cdf(self, x: ArrayLike) -> Floats:
        """Return the probabilities of being at most x."""
        from scipy.special import ndtr

        return np.asarray(ndtr(self.quantiles.scores(x)))

    def __repr__(self) -> str:
        return f"<{self.label}, as a table of its quantiles>"


class Distribution:
    """A continuous distribution of one variable, with a finite variance."""

    def __init__(self, source: Any) -> None:
        self.source = source if isinstance(source, TabulatedDistribution) else _checked(source)
        low, high = self.source.support()
        self.support = (float(low), float(high))

    @cached_property
    def quantiles(self) -> Quantiles:
        """The quantile as a function of the normal score."""
        if isinstance(self.source, TabulatedDistribution):
            return self.source.quantiles
        return Quantiles.of(lambda scores: _quantile(self.source, scores), self.support)

    @cached_property
    def label(self) -> str:
        """A short text for printing."""
        if isinstance(self.source, TabulatedDistribution):
            return self.source.label
        if self._recipe is None:
            family = getattr(self.source, "dist", None)
            return " ".join(str(self.source).split()) if family is None else type(family).__name__
        arguments = (f"{name}={float(v):g}" for name, v in self._recipe["parameters"].items())
        return f"{self._recipe['family']}({', '.join(arguments)})"

    @cached_property
    def _recipe(self) -> dict[str, Any] | None:
        """The name and parameters, if SciPy makes the same distribution of them."""
        with suppress(AttributeError, KeyError, TypeError, ValueError):
            recipe = _recipe_of(self.source)
            rebuilt = _rebuilt(recipe)
            families = [type(getattr(one, "dist", one)) for one in (self.source, rebuilt)]
            values = [_quantile(one, _CHECKED_SCORES) for one in (self.source, rebuilt)]
            if families[0] is families[1] and np.array_equal(values[0], values[1]):
                return recipe
        return None

    def describe(self) -> dict[str, Any]:
        """Return JSON types from which `from_description` makes the same distribution."""
        if self._recipe is not None:
            return self._recipe
        ends = [end if math.isfinite(end) else None for end in self.support]
        return {"label": self.label, "support": ends, "quantiles": self.quantiles.describe()}

    @classmethod
    def from_description(cls, description: dict[str, Any]) -> Distribution:
        """Undo `describe`."""
        if "family" in description:
            return cls(_rebuilt(description))
        low, high = description["support"]
        low = -math.inf if low is None else check_real("its low end", low)
        high = math.inf if high is None else check_real("its high end", high, above=low)
        quantiles = Quantiles.from_description(description["quantiles"])
        return cls(TabulatedDistribution(str(description["label"]), (low, high), quantiles))


def _checked(source: Any) -> Any:
    from scipy import stats

    family = getattr(source, "dist", source)
    kinds = [cls.__name__ for cls in type(source).__mro__]
    if isinstance(source, stats.rv_continuous):
        if source.shapes:
            raise TypeError(
                f"its distribution lacks parameters: write stats.{source.name}({source.shapes})"
            )
        source = _frozen(source)
    elif isinstance(family, stats.rv_continuous) and (lost := _lost_by_freezing(source)):
        warn(
            f"SciPy froze {type(family).__name__} without the arguments of its __init__, so the "
            f"default of {', '.join(lost)} is used. Pass the instance without calling it, or add "
            "them in its _updated_ctor_param"
        )
    if any(kind.startswith("multi_rv") for kind in kinds):
        raise TypeError(
            "its distribution is multivariate; give each variable its own, independent one"
        )
    if not isinstance(family, stats.rv_continuous) and not hasattr(source, "iccdf"):
        raise TypeError(
            f"it must be a SciPy distribution, not {type(source).__name__}; "
            "scipy.stats.rv_histogram makes one of data"
        )
    with quietly():
        low, high = source.support()
        if np.ndim(low) or np.ndim(high):
            raise ValueError(HAS_ARRAYS)
        if not low < high or not np.isfinite(_quantile(source, _CHECKED_SCORES)).all():
            raise ValueError(NOT_VALID)
        if math.isinf(high - low) and not _has_variance(source):
            raise ValueError(NO_VARIANCE)
    return source


def _frozen(family: Any) -> Any:
    """Freeze this very instance. SciPy would make a new one, without the state of a subclass."""
    from scipy import stats

    frozen: Any = stats.uniform()
    frozen.dist, frozen.keeps_its_instance = family, True
    frozen.a, frozen.b = family.support()
    return frozen


def _lost_by_freezing(frozen: Any) -> list[str]:
    """Name the arguments of a subclass that SciPy does not give to the copy that it freezes."""
    from scipy import stats

    if hasattr(frozen, "keeps_its_instance"):
        return []
    family = frozen.dist
    kept = {*inspect.signature(stats.rv_continuous).parameters, *family._updated_ctor_param()}
    arguments = inspect.signature(type(family)).parameters.values()
    return [one.name for one in arguments if one.default is not one.empty and one.name not in kept]


def _has_variance(source: Any) -> bool:
    """SciPy is believed only if it says no: it may integrate a divergent tail to a number."""
    with suppress(*_FAILURES):
        variance = source.variance() if hasattr(source, "iccdf") else source.var()
        if variance < 0 or variance == math.inf:
            return False
    low, median, high = _quantile(source, np.array([-1.0, 0, 1]))
    sides = [sign for sign, end in zip((-1, 1), source.support(), strict=True) if math.isinf(end)]
    return not any(_is_heavy(source, median, sign * (high - low)) for sign in sides)


def _is_heavy(source: Any, median: float, step: float) -> bool:
    """Whether the density in the direction of `step` ends as a power no steeper than x^-3."""
    logs = _called_outwards(source.logpdf, median + step * _DISTANCES) + np.log(abs(step))
    logs = logs[np.logical_and.accumulate(logs > _FAR_DENSITIES[0])]
    if len(logs) > 2 and logs[-1] < _FAR_DENSITIES[1]:
        orders = -np.diff(logs) / math.log(10) - 1  # The moments below this order exist.
        # That of a wide log-normal distribution is low, but doubles over the outer half.
        return bool(orders[-1] < min(2 + 1e-6, 1.5 * orders[len(orders) // 2]))
    near, far = _quantile(source, np.sign(step) * np.array([5.0, 6.0])) - median
    return bool(far / near >= _HEAVIEST)


def _quantile(source: Any, scores: Floats) -> Floats:
    """Return quantiles. Far out, where SciPy may give up, the last good one is repeated."""
    from scipy.special import ndtr

    is_new = hasattr(source, "iccdf")
    sides = (source.icdf, source.iccdf) if is_new else (source.ppf, source.isf)
    flat = scores.ravel()
    values = np.empty(flat.shape)
    for sign, inverse, side in zip((-1, 1), sides, (flat <= 0, flat > 0), strict=True):
        outwards = np.flatnonzero(side)[np.argsort(np.abs(flat[side]), kind="stable")]
        found = sign * _called_outwards(inverse, ndtr(-np.abs(flat[outwards])))
        values[outwards] = sign * np.fmax.accumulate(np.where(np.isfinite(found), found, np.nan))
    return values.reshape(scores.shape)


def _called_outwards(method: Any, arguments: Floats) -> Floats:
    """Call SciPy ever further out in a tail. From where it fails on, the values are NaN."""
    values = np.full(len(arguments), np.nan)
    with quietly():
        try:
            values[:] = method(arguments) if len(values) else ()
        except _FAILURES:
            with suppress(*_FAILURES):
                for place, argument in enumerate(arguments):
                    values[place] = method(argument)
    return values


def _recipe_of(source: Any) -> dict[str, Any]:
    if hasattr(source, "dist"):
        family = source.dist.name
        names = [*(source.dist.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = {"loc": 0, "scale": 1, **dict(zip(names, source.args, strict=False)), **source.kwds}
        parameters = {name: given[name] for name in names}
    else:
        family = type(source).__name__
        parameters = {name: getattr(source, name) for name in _NEW_KINDS[family]}
    # JSON has no infinity, which is a parameter of a normal distribution that is cut on one side.
    numbers = {name: float(value) for name, value in parameters.items()}
    return {
        "family": "Normal" if family == "StandardNormal" else family,
        "parameters": {name: v if math.isfinite(v) else str(v) for name, v in numbers.items()},
    }


def _rebuilt(recipe: dict[str, Any]) -> Any:
    from scipy import stats

    name = recipe["family"]
    family = vars(stats).get(name)
    if family is None or not (name in _NEW_KINDS or isinstance(family, stats.rv_continuous)):
        raise ValueError(f"this version of SciPy has no continuous distribution {name!r}")
    return family(**{key: float(value) for key, value in recipe["parameters"].items()})
