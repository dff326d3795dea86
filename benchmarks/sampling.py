"""Measure what `approximate` adds to the cost of cheap samples, and how fast tables are read.

python benchmarks/sampling.py [--lattices 100]
"""

import argparse
import resource
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import multilattice as ml
from multilattice._fixed.fit import Reconstruction

LATTICE_SIZE = 2**21
POINTS_PER_CALL = 2**15
TABLE_ROWS = 10**6


def cheap(x: NDArray[np.float64]) -> NDArray[np.float64]:
    return x[:, 0] * x[:, 3]


def bare_loop(index_set: ml.IndexSet, lattice: ml.Lattice) -> None:
    """The same nodes, calls and solver, with a well-chosen chunk size and no checks."""
    reconstruction = Reconstruction(index_set, lattice, "average")
    first = 0
    for size in lattice.batch_sizes:
        values = np.empty(size)
        for start in range(0, size, POINTS_PER_CALL):
            stop = min(start + POINTS_PER_CALL, size)
            values[start:stop] = cheap(lattice.nodes(first + start, first + stop))
        reconstruction.add(values)
        first += size
    reconstruction.finish()


def best_seconds(*jobs: Callable[[], object]) -> list[float]:
    def seconds(job: Callable[[], object]) -> float:
        began = time.perf_counter()
        job()
        return time.perf_counter() - began

    rounds = [[seconds(job) for job in jobs] for _ in range(3)]
    return [min(times) for times in zip(*rounds, strict=True)]


def compare_sampling(most_lattices: int) -> None:
    index_set = ml.hyperbolic_cross(4, 16)
    generators = np.random.default_rng(0).integers(LATTICE_SIZE, size=(most_lattices, 4))
    for count in (min(4, most_lattices), most_lattices):
        lattice = ml.Lattice(generators[:count], [LATTICE_SIZE] * count)
        ours, bare = best_seconds(
            partial(
                ml.approximate, cheap, index_set, lattice=lattice, solver="average", progress=False
            ),
            partial(bare_loop, index_set, lattice),
        )
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"{lattice.num_nodes:,} samples on {count} lattices: "
            f"{1e9 * ours / lattice.num_nodes:.1f} ns each, {ours / bare:.2f} times the bare loop; "
            f"peak memory {peak:.0f} MiB"
        )


def compare_reading() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "values.txt"
        np.savetxt(path, np.random.default_rng(0).standard_normal(TABLE_ROWS), header="value")
        ours, numpy = best_seconds(partial(ml.read_values, path), partial(np.loadtxt, path))
    print(f"{TABLE_ROWS:,} rows of text: {ours:.2f} s, {ours / numpy:.2f} times numpy.loadtxt")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--lattices", type=int, default=100)
    compare_sampling(parser.parse_args().lattices)
    compare_reading()
