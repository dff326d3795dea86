"""Choose how many nodes go into a chunk, for functions that take a microsecond or an hour."""

from __future__ import annotations

import math

from .chunks import Chunk

# A chunk is what a worker is sent and what a crash loses: long beside a round trip to a
# cluster, short beside a user's patience.
CHUNK_SECONDS = 0.25
CHUNK_BYTES = 2**23
# One thread collects every chunk, so chunks lengthen on a large cluster.
COLLECT_SECONDS = 0.005
# A chunk lasts at least this many times what a call of f costs however few its points.
CALL_COST_MULTIPLE = 8
# A few cheap points say little about the next thousand.
MAX_GROWTH = 4
# The last chunks are cut finer, down to this fraction, so that the workers finish together.
FINEST_CUT = 16


class ChunkSizer:
    """Choose the next chunk's length from how long the last ones took.

    Lengths start at one point and are powers of two, so that a function which is compiled for
    each shape of input meets few shapes.
    """

    def __init__(self, *, vectorized: bool, limit: int | None = None) -> None:
        self.size = 1
        self._limit = limit or math.inf
        self._vectorized = vectorized
        self._fastest = math.inf
        # The fixed cost of a call, such as starting a program. None: not known yet.
        self._call_seconds: float | None = None if vectorized else 0.0

    def size_for(self, nodes_left: int, capacity: int) -> int:
        """Return the next length, for a pool that holds `capacity` chunks at once."""
        share = -(-nodes_left // capacity)
        return min(self.size, max(1 << (share - 1).bit_length(), self.size // FINEST_CUT))

    def record(self, chunk: Chunk, chunks_in_flight: int = 1) -> None:
        """Learn from a finished chunk."""
        points = len(chunk.values)
        seconds_per_point = max(chunk.seconds, 1e-9) / points
        self._fastest = min(self._fastest, chunk.seconds)
        if self._vectorized and points > 1:
            self._call_seconds = self._fastest - seconds_per_point
        seconds = max(CHUNK_SECONDS, COLLECT_SECONDS * chunks_in_flight)
        if self._call_seconds is None:
            wanted = max(2.0, seconds / seconds_per_point)
        else:
            wanted = max(seconds, CALL_COST_MULTIPLE * self._call_seconds) / seconds_per_point
        largest = min(
            max(self.size, MAX_GROWTH * points), CHUNK_BYTES * points // chunk.values.nbytes
        )
        self.size = 1 << max(1, int(min(wanted, largest, self._limit))).bit_length() - 1
