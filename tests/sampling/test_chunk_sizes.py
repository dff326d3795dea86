import numpy as np
import pytest

from multilattice._sampling.chunk_sizes import CHUNK_BYTES, ChunkSizer
from multilattice._sampling.chunks import Chunk


def sizes(seconds_per_point, *, seconds_per_call=0.0, vectorized=True, outputs=1, in_flight=1):
    """The first chunks for a function of the given cost, on a simulated clock."""
    sizer, history = ChunkSizer(vectorized=vectorized), []
    for _ in range(30):
        history.append(sizer.size)
        values = np.broadcast_to(0.0, (sizer.size, outputs))
        sizer.record(Chunk(0, values, seconds_per_call + sizer.size * seconds_per_point), in_flight)
    return history


@pytest.mark.parametrize("vectorized", [True, False])
@pytest.mark.parametrize("seconds", [1e-6, 1e-4, 1e-2])
def test_a_chunk_takes_a_fraction_of_a_second(seconds, vectorized):
    history = sizes(seconds, vectorized=vectorized)
    assert history[0] == 1
    assert all(0.12 < size * seconds <= 0.25 for size in history[10:])


def test_a_minute_per_point_gives_single_points():
    assert set(sizes(60, vectorized=False)) == {1}
    assert sizes(60) == [1, 2] + [1] * 28


def test_the_cost_of_starting_a_program_is_spread():
    assert 30 < sizes(0.01, seconds_per_call=10)[-1] * 0.01 < 100


def test_a_chunk_is_small_in_memory():
    assert max(sizes(1e-9, outputs=100)) * 800 <= CHUNK_BYTES


def test_a_large_cluster_gets_longer_chunks():
    assert 4 < sizes(1e-3, in_flight=2000)[-1] * 1e-3 <= 10


def test_the_last_nodes_are_shared_among_the_workers():
    sizer = ChunkSizer(vectorized=True)
    sizer.size = 1024
    assert [sizer.size_for(left, 8) for left in (10**6, 2000, 10)] == [1024, 256, 64]
