"""A variable that is one of some labels, as a user writes it."""

from __future__ import annotations

import math
import numbers
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .._base.checks import real_array

Label: TypeAlias = str | float

MAX_LABELS = 1000


@dataclass(frozen=True, init=False, repr=False)
class Categorical:
    """A variable that is one of some labels, which have no order, such as a material.

    The function gets the label's position, counted from 0, or the label itself if all labels are
    numbers. Tables, data frames and ``p({...})`` use the labels.

    Parameters
    ----------
    labels : sequence of str or numbers
        Up to 1,000 different ones.
    probabilities : sequence of float, optional
        One for each label. They are positive and add up to 1. By default they are equal.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Categorical(["steel", "brass"]).probabilities
    (0.5, 0.5)
    """

    labels: tuple[Label, ...]
    probabilities: tuple[float, ...]

    def __init__(self, labels: Iterable[Label], probabilities: ArrayLike | None = None) -> None:
        object.__setattr__(self, "labels", _checked_labels(labels))
        object.__setattr__(self, "probabilities", _checked_shares(probabilities, len(self.labels)))

    def __repr__(self) -> str:
        shares = f", {list(self.probabilities)}" if len(set(self.probabilities)) > 1 else ""
        return f"Categorical({list(self.labels)}{shares})"


def _checked_labels(labels: Any) -> tuple[Label, ...]:
    # The order of a set changes from run to run, and the positions with it.
    if isinstance(labels, str | bytes | set | frozenset | Mapping) or not np.iterable(labels):
        raise TypeError(f"labels must be a list of strings or numbers, not {labels!r:.60}")
    checked = tuple(_checked_label(x) for x, _ in zip(labels, range(MAX_LABELS + 1), strict=False))
    if not 1 <= len(checked) <= MAX_LABELS:
        found = "more" if checked else "none"
        raise ValueError(f"labels must have from 1 to {MAX_LABELS:,} entries, but has {found}")
    label, count = Counter(checked).most_common(1)[0]
    if count > 1:
        raise ValueError(f"labels must differ, but {label!r} is repeated")
    return checked


def _checked_label(label: Any) -> Label:
    if isinstance(label, str):
        if not label.strip():
            raise ValueError(f"labels must not be blank, as {label!r} is")
        return str.__str__(label)
    if isinstance(label, bool | np.bool_):
        return bool(label)
    if not isinstance(label, numbers.Real):
        raise TypeError(f"labels must be strings or numbers, not {label!r:.60}")
    if isinstance(label, numbers.Integral):
        if abs(int(label)) > 2**53:
            raise ValueError(f"labels must fit a float, but {label} does not; give it as a string")
        return int(label)
    if not math.isfinite(label):
        raise ValueError(f"labels must be finite, not {label}")
    return float(label)


def _checked_shares(probabilities: ArrayLike | None, count: int) -> tuple[float, ...]:
    if probabilities is None:
        return (1 / count,) * count
    shares = real_array("probabilities", probabilities)
    if shares.shape != (count,):
        raise ValueError(
            f"probabilities must be {count} numbers, one per label, not of shape {shares.shape}"
        )
    if shares.min() <= 0:
        raise ValueError(
            f"probabilities must be positive, not {shares.min()}; "
            "leave out a label that never occurs"
        )
    if abs(shares.sum() - 1) > 1e-6:
        raise ValueError(f"probabilities must add up to 1, not to {shares.sum():.7g}")
    return tuple(shares.tolist())
