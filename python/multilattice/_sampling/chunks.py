"""Chunks: the values of f on a range of nodes."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# Makes a new (n, dim) array of the nodes from a start to a stop, and is small to pickle.
PointMaker: TypeAlias = Callable[[int, int], NDArray[np.float64]]

# Making this many nodes costs about as much as one more call of a PointMaker.
_BLOCK_NODES = 1024


@dataclass(frozen=True, eq=False)
class Chunk:
    """The values of f, as float64 or complex128, at consecutive nodes from `start` on.

    Where failures are skipped, a row that is not finite marks one.
    """

    start: int
    values: NDArray[Any]
    seconds: float = 0.0

    @property
    def stop(self) -> int:
        return self.start + len(self.values)

    def finite_parts(self) -> Iterator[Chunk]:
        """Yield the stretches between the failures."""
        for first, last in stretches(finite_rows(self.values)):
            yield Chunk(self.start + first, self.values[first:last])


class Ranges(deque[tuple[int, int]]):
    """Ranges of nodes that wait for a job."""

    def take(self, size: int) -> tuple[int, int]:
        """Remove and return the first range, or its first `size` nodes."""
        start, stop = self.popleft()
        if start + size < stop:
            self.appendleft((start + size, stop))
        return start, min(start + size, stop)


def finite_rows(values: NDArray[Any]) -> NDArray[np.bool_]:
    """Tell for each row whether all its outputs are finite."""
    rows: NDArray[np.bool_] = np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    return rows


def stretches(marks: NDArray[np.bool_]) -> list[tuple[int, int]]:
    """Return the start and stop of each stretch of true entries."""
    padded = np.zeros(len(marks) + 2, bool)
    padded[1:-1] = marks
    edges = np.flatnonzero(padded[1:] != padded[:-1]).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def put_rows(target: NDArray[Any], where: slice | NDArray[Any], rows: NDArray[Any]) -> NDArray[Any]:
    """Copy rows into an array and return it, or a complex copy of it if the rows need one."""
    if rows.dtype.kind == "c" and target.dtype.kind != "c":
        with np.errstate(invalid="ignore"):  # Rows that are yet to be written hold any bits.
            target = target.astype(np.complex128)
    target[where] = rows
    return target


def points_at(make: PointMaker, dim: int, nodes: NDArray[Any]) -> NDArray[np.float64]:
    """Return the points of any nodes, in their order."""
    points = np.empty((len(nodes), dim))
    order = np.argsort(nodes, kind="stable")
    for places in np.split(order, np.flatnonzero(np.diff(nodes[order] // _BLOCK_NODES)) + 1):
        if len(places):
            first, last = int(nodes[places[0]]), int(nodes[places[-1]])
            points[places] = make(first, last + 1)[nodes[places] - first]
    return points
