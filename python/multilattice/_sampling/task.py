"""The user's function with its points, and the checks of what it returns."""

from __future__ import annotations

import reprlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.gaps import numbers_with_gaps
from .chunks import PointMaker

# One call of f gets at most this many coordinates, so that its temporaries stay in cache.
CALL_COORDINATES = 2**17

POINTWISE_HINT = "If f takes one point at a time, pass vectorized=False"
_STACKING_HINT = (
    "Several outputs must be columns: return np.column_stack([a, b]) instead of a, b, "
    "or the transpose of an array with a row per output"
)
_POINT_REPR = reprlib.Repr()
_POINT_REPR.maxlist = 100


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs in order to turn a range of node numbers into values."""

    f: Callable[..., Any]
    points: PointMaker
    dim: int
    vectorized: bool
    skips_failures: bool = False

    @property
    def call_size(self) -> int:
        """The most points that are made, and given to f, at once."""
        return 1 << (CALL_COORDINATES // self.dim).bit_length() - 1

    def describe(self, node: int) -> str:
        """Name a node, with all its digits. It is made afresh, as f may have changed its copy."""
        return f"{describe_point(self.points(node, node + 1)[0])} (node {node})"

    def as_numbers(self, answer: object, node: int) -> NDArray[Any]:
        """Return an answer as doubles, with NaN for what is missing."""
        try:
            return numbers_with_gaps(answer)
        except (TypeError, ValueError) as error:
            is_ragged = self.vectorized and isinstance(answer, tuple) and type(error) is ValueError
            raise self.no_number(answer, node, f". {_STACKING_HINT}" * is_ragged) from error

    def as_rows(self, answer: object, values: NDArray[Any], count: int) -> NDArray[Any]:
        """Return the numbers of a vectorized call with a row for each of `count` points."""
        has_rows = values.shape[:1] == (count,)
        is_transposed = isinstance(answer, tuple) or values.shape[1:] == (count,)
        if has_rows and values.size:
            return values
        if count == 1 and values.size and not is_transposed:
            return values[np.newaxis]  # np.loadtxt and SciPy's densities drop an axis of length 1.
        raise ValueError(
            f"f returned shape {values.shape} for points of shape {(count, self.dim)}; expected "
            f"({count},), or ({count}, m) for m outputs. "
            + f"{_STACKING_HINT}. " * is_transposed
            + POINTWISE_HINT
        )

    def require_shape(self, node: int, shape: tuple[int, ...], earlier: tuple[int, ...]) -> None:
        """Refuse a value whose shape differs from that of the earlier ones."""
        if shape != earlier:
            raise ValueError(
                f"f returned {describe_outputs(shape)} at {self.describe(node)}, "
                f"but {describe_outputs(earlier)} at earlier points"
            )

    def no_number(self, answer: object, node: int, hint: str = "") -> TypeError:
        if isinstance(answer, Mapping):
            hint = ". Several outputs go by position, so return the values without their names"
        return TypeError(
            f"f must return real or complex numbers, but returned {reprlib.repr(answer)} "
            f"when called at {self.describe(node)}{hint}"
        )

    def not_finite(self, start: int, values: NDArray[Any]) -> ValueError:
        """Describe the first entry that is not finite."""
        row, *output = where = np.argwhere(~np.isfinite(values))[0].tolist()
        value = values[tuple(where)]
        what = f"{value} or no value" if np.isnan(value) else value
        which = f" as output {', '.join(map(str, output))}" if output else ""
        rule = "" if self.skips_failures else "; every sample must be finite"
        return ValueError(f"f returned {what}{which} at {self.describe(start + row)}{rule}")


def check_function(f: object) -> None:
    """Refuse what cannot be called."""
    if not callable(f):
        raise TypeError(f"f must be callable, not {type(f).__name__}")


def describe_point(point: NDArray[np.float64]) -> str:
    return f"x = {_POINT_REPR.repr(point.tolist())}"


def describe_outputs(shape: tuple[int, ...]) -> str:
    return f"values of shape {shape}" if shape else "a single number"
