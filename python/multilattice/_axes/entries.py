"""One variable as a user writes it or a file describes it, and the axis that it stands for."""

from __future__ import annotations

import numbers
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._base.checks import check_real
from .categorical import Categorical
from .discrete import categorical_axis, count_axis
from .distributions import Distribution, is_distribution
from .kinds import Axis, FixedAxis, IntervalAxis, PeriodicAxis, RandomAxis, checked_ends
from .maps import Map
from .masses import Masses, is_discrete


@dataclass(frozen=True)
class Periodic:
    """A variable in which the function has the period ``high - low``, such as an angle.

    Statistics take it to be uniform on one period.

    Parameters
    ----------
    low, high : float
        The function is called between them.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Periodic(0, 360)
    Periodic(low=0.0, high=360.0)
    """

    low: float = 0.0
    high: float = 1.0

    def __post_init__(self) -> None:
        with naming(f"Periodic({self.low!r}, {self.high!r})"):
            low, high = checked_ends(self.low, self.high)
            if low == high:
                raise ValueError("its ends must differ; a fixed variable is a plain number")
        object.__setattr__(self, "low", low)
        object.__setattr__(self, "high", high)


@contextmanager
def naming(subject: str) -> Iterator[None]:
    try:
        yield
    except (TypeError, ValueError) as error:
        kind = TypeError if isinstance(error, TypeError) else ValueError
        raise kind(f"{subject}: {error}") from None


def is_list(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.ndim > 0
    return isinstance(value, Sequence) and not isinstance(value, str | bytes)


def axis_of(entry: Any) -> Axis:
    """Return the axis of what a user wrote."""
    if isinstance(entry, Periodic):
        return PeriodicAxis(entry)
    if isinstance(entry, Categorical):
        return categorical_axis(entry)
    if is_distribution(entry):
        return count_axis(Masses(entry)) if is_discrete(entry) else RandomAxis(Distribution(entry))
    if is_list(entry):
        if len(entry) and all(isinstance(one, str) for one in entry):
            raise TypeError(
                f"its ends must be real numbers; labels are Categorical({list(entry)!r:.60})"
            )
        if len(entry) != 2:
            raise ValueError(f"an interval is (low, high), but this has {len(entry)} entries")
        low, high = checked_ends(*entry)
        return FixedAxis(low) if low == high else IntervalAxis(low, high)
    if isinstance(entry, numbers.Number | np.ndarray):
        return FixedAxis(check_real("its fixed value", entry))
    raise TypeError(
        "it must be (low, high), Periodic(low, high), Categorical(labels), a SciPy distribution "
        f"or a number, not {entry!r:.60}"
    )


def described_axis(row: dict[str, Any]) -> Axis:
    """Undo `Axis.describe`."""
    match row["kind"]:
        case "fixed":
            return FixedAxis(check_real("its fixed value", row["value"]))
        case "periodic":
            return PeriodicAxis(Periodic(row["low"], row["high"]))
        case "interval":
            return IntervalAxis(*checked_ends(row["low"], row["high"]))
        case "distribution":
            return RandomAxis(Distribution.from_description(row), Map(**row["map"]))
        case "discrete":
            return count_axis(Masses.from_description(row))
        case "categorical":
            return categorical_axis(Categorical(row["labels"], row["probabilities"]))
    raise ValueError(f"its kind {row['kind']!r:.60} is unknown")
