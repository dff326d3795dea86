"""The order in which the judge hands runs to the models: in growing steps, shuffled within each."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..models.kernel.tuning import MOST_NODES
from ..points.point_set import PointSet
from ..points.sequence import Batch, PointSequence
from . import tuning


class Section(NamedTuple):
    """One batch, or a *pool*: the given and drawn batches between two lattices.

    Given runs come in any amounts and any order, so a pool is shuffled and cut into steps anew.
    """

    start: int
    stop: int
    batch: Batch | None = None


def sections(sequence: PointSequence, last: int) -> list[Section]:
    """Return those that start by the run `last`. Probes that lie within a pool come after it.

    A pool ends the sparse model. So once lattices have outgrown the pools, those come first.
    """
    found: list[Section] = []
    pool, has_pools = None, sequence.num_given > 0
    for batch in sequence.batches:
        if batch.entry > 0 or batch.is_probe or not has_pools:
            found.append(Section(batch.start, batch.stop, batch))
            pool = pool if batch.is_probe else None
        elif pool is None:
            pool = len(found)
            found.append(Section(batch.start, batch.stop))
        else:
            found[pool] = Section(found[pool].start, batch.stop)
    found = [section for section in found if section.start <= last]
    pools = [section for section in found if section.batch is None]
    lattices = [section for section in found if section.batch and section.batch.entry > 0]
    nodes, pooled = (sum(s.stop - s.start for s in part) for part in (lattices, pools))
    if pools and nodes > max(pooled, MOST_NODES) and lattices[-1].start > pools[-1].start:
        return pools + [section for section in found if section.batch]
    return found


def steps(sequence: PointSequence, section: Section, values: NDArray[Any]) -> Iterator[PointSet]:
    """Yield the points of each step. Their rows, like those of `values`, count from its start."""
    start, stop, batch = section
    rng = np.random.default_rng([start, sequence.seed] if batch is None else start)
    if batch is not None:
        # Neighbouring nodes of a lattice can lie close together, so none are held back in a row.
        yield sequence.point_set(batch, rng.permutation(stop - start))
        return
    points, is_fitted = sequence.points(start, stop), np.isfinite(values).any(axis=1)
    for probes in (b for b in sequence.batches if b.is_probe and b.start > start):
        is_fitted[probes.start - start : probes.stop - start] = False
    rows = np.flatnonzero(is_fitted)
    if all(axis.is_discrete for axis in sequence.variables.free_axes):
        rows = rng.permutation(rows)  # New points repeat these too.
    else:
        rows = rows[_shuffled_by_point(points[rows], values[rows], rng)]
    for part in np.split(rows, _cuts(len(rows))):
        yield PointSet(sequence.variables, points, part, is_given=True)


def _shuffled_by_point(
    points: NDArray[np.float64], values: NDArray[Any], rng: np.random.Generator
) -> NDArray[np.intp]:
    """Keep runs at one point together, and copies out, or a fit would have seen its judges."""
    keys = _keys(points, rng)
    both = np.column_stack([keys, _keys(values, rng)])
    order = np.lexsort(both.T[::-1])
    is_new = np.append(True, np.diff(both[order], axis=0).any(axis=1))
    return np.asarray(order[is_new[: len(order)]])


def _keys(table: NDArray[Any], rng: np.random.Generator) -> NDArray[np.uint64]:
    """Return a random number for each row, which is the same for equal rows."""
    keys = np.full(len(table), rng.integers(2**64, dtype=np.uint64))
    for column in np.ascontiguousarray(table + 0.0).view(np.uint64).T:
        keys = (keys ^ column) * np.uint64(0x9E3779B97F4A7C15)
        keys = (keys ^ keys >> np.uint64(32)) * np.uint64(0xD6E8FEB86659FD93)
        keys ^= keys >> np.uint64(29)
    return keys


def _cuts(count: int) -> list[int]:
    cuts, least = [], np.clip(count // 4, *tuning.FIRST_STEP)
    while (count := int(count / tuning.GROWTH[count >= tuning.FAST_GROWTH_FROM])) >= least:
        cuts.append(count)
    return cuts[::-1]
