"""The probes that a study takes although no tolerance asks for them.

Nodes crowd towards the ends of each range. Few lie where several distributions have their mass
together, so an estimate from nodes alone can be a hundred times too small.
"""

from __future__ import annotations

from .._axes.kinds import RandomAxis
from .points.sequence import PointSequence

MOST_PROBES = 512


def probes_owed(sequence: PointSequence, more: int) -> int:
    """Return how many of the next `more` points should be probes."""
    if not any(isinstance(axis, RandomAxis) for axis in sequence.variables.free_axes):
        return 0
    total = sequence.num_points + more
    wanted = min(total // 10, max(20, total // 25), MOST_PROBES)
    taken = sum(batch.stop - batch.start for batch in sequence.batches if batch.entry <= 0)
    return min(max(wanted - taken, 0), more)


def extend(sequence: PointSequence, count: int | None) -> None:
    """Add about `count` points, or one step of growth, with the probes that are owed."""
    owed = probes_owed(sequence, sequence.step if count is None else count)
    if count is None:
        sequence.grow()
    elif count > owed:
        sequence.fill(count - owed)
    if owed:
        sequence.add_probes(owed)
