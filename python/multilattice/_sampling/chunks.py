"""Call the user's function on one range of nodes, and check its answer."""

from __future__ import annotations

import reprlib
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

# One call of f gets at most this many coordinates, so that its temporaries stay in cache.
CALL_COORDINATES = 2**17

_POINTWISE_HINT = "If f takes one point at a time, pass vectorized=False"
_POINT_REPR = reprlib.Repr()
_POINT_REPR.maxlist = 100


@dataclass(frozen=True, eq=False)
class Chunk:
    """The values of f, as float64 or complex128, at consecutive nodes from `start` on."""

    start: int
    values: NDArray[Any]
    seconds: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + len(self.values)


@dataclass(frozen=True, eq=False)
class Task:
    """All that a worker needs in order to turn a range of node numbers into values.

    `points(start, stop)` makes a new (n, dim) array of those nodes, and is small to pickle.
    """

    f: Callable[..., Any]
    points: Callable[[int, int], NDArray[np.float64]]
    dim: int
    vectorized: bool

    def sample(self, start: int, stop: int, out: NDArray[Any] | None = None) -> Chunk:
        """Evaluate f at the nodes `start` to `stop - 1`, into `out` if that can hold the values."""
        began = time.perf_counter()
        evaluate = self._call_once if self.vectorized else self._call_per_point
        step = 1 << (CALL_COORDINATES // self.dim).bit_length() - 1
        values: NDArray[Any] = np.empty(0) if out is None else out
        for first in range(start, stop, step):
            last = min(first + step, stop)
            part = evaluate(first, self.points(first, last))
            self._require_finite(first, part)
            if values.size == 0:
                values = np.empty((stop - start, *part.shape[1:]), part.dtype)
            self.require_shape(first, part.shape[1:], values.shape[1:])
            values = put_rows(values, first - start, part)
        return Chunk(start, values, time.perf_counter() - began)

    def require_shape(self, node: int, shape: tuple[int, ...], earlier: tuple[int, ...]) -> None:
        """Refuse a value whose shape differs from that of the earlier ones."""
        if shape != earlier:
            raise ValueError(
                f"f returned {_describe_outputs(shape)} at {self.describe(node)}, "
                f"but {_describe_outputs(earlier)} at earlier points"
            )

    def describe(self, node: int) -> str:
        """Name a node, with all its digits. It is made afresh, as f may have changed its copy."""
        point = self.points(node, node + 1)[0]
        return f"x = {_POINT_REPR.repr(point.tolist())} (node {node})"

    def _call_once(self, start: int, points: NDArray[np.float64]) -> NDArray[Any]:
        count, shape = len(points), points.shape
        try:
            answer = self.f(points)
        except Exception as error:
            hint = f" {_POINTWISE_HINT}." if count == 1 else ""
            error.add_note(
                f"f was called with an array of shape {shape}, whose first row is "
                f"{self.describe(start)}.{hint}"
            )
            raise
        values = self._as_numbers(answer, start)
        if values.ndim == 0 and count == 1:
            return values.reshape(1)
        if values.shape[:1] != (count,) or values.size == 0:
            raise ValueError(
                f"f returned shape {values.shape} for points of shape {shape}; expected "
                f"({count},), or ({count}, m) for m outputs. {_POINTWISE_HINT}"
            )
        return values

    def _call_per_point(self, start: int, points: NDArray[np.float64]) -> NDArray[Any]:
        rows: list[Any] = []
        first_shape: tuple[int, ...] = ()
        for node, point in enumerate(points, start):
            try:
                value = self.f(point)
            except Exception as error:
                error.add_note(f"f was called at {self.describe(node)}.")
                raise
            shape: tuple[int, ...] = ()
            if not isinstance(value, float):
                value = self._as_numbers(value, node).copy()  # f may reuse its output array
                shape = value.shape
                if value.size == 0:
                    raise ValueError(f"f returned an empty array at {self.describe(node)}")
            if not rows:
                first_shape = shape
            elif shape != first_shape:
                self.require_shape(node, shape, first_shape)
            rows.append(value)
        return np.array(rows)

    def _as_numbers(self, answer: object, node: int) -> NDArray[Any]:
        try:
            return _as_double(answer)
        except (TypeError, ValueError, OverflowError) as error:
            raise TypeError(
                f"f must return real or complex numbers, but returned {reprlib.repr(answer)} "
                f"when called at {self.describe(node)}"
            ) from error

    def _require_finite(self, start: int, values: NDArray[Any]) -> None:
        finite = np.isfinite(values)
        if not finite.all():
            row, *output = where = np.argwhere(~finite)[0].tolist()
            which = f" as output {', '.join(map(str, output))}" if output else ""
            raise ValueError(
                f"f returned {values[tuple(where)]}{which} at {self.describe(start + row)}; "
                "every sample must be finite"
            )


def put_rows(target: NDArray[Any], first: int, rows: NDArray[Any]) -> NDArray[Any]:
    """Copy rows into an array and return it, or a complex copy of it if the rows need one."""
    if rows.dtype.kind == "c" and target.dtype.kind != "c":
        with np.errstate(invalid="ignore"):  # Rows that are yet to be written hold any bits.
            target = target.astype(np.complex128)
    target[first : first + len(rows)] = rows
    return target


def _describe_outputs(shape: tuple[int, ...]) -> str:
    return f"values of shape {shape}" if shape else "a single number"


def _as_double(answer: object) -> NDArray[Any]:
    values = np.asarray(answer)
    if values.dtype.kind == "O":  # Fractions, decimals, huge integers
        if any(item is None or isinstance(item, str | bytes) for item in values.flat):
            raise TypeError("not a number")
        values = values.astype(np.complex128)
        values = values if values.imag.any() else values.real
    if values.dtype.kind not in "biufc":
        raise TypeError(f"{values.dtype} is not numeric")
    values = values.astype(np.complex128 if values.dtype.kind == "c" else np.float64, copy=False)
    if np.ma.isMaskedArray(answer):
        values = np.where(np.ma.getmaskarray(answer), np.nan, values)
    return values
