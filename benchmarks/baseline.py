"""The paper's Algorithms 1 and 2 as a skilled user writes them with NumPy and SciPy.

Both take several lattices at a time on a thread pool, since the heavy calls release the GIL.
"""

import itertools
import math
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.fft
from numpy.typing import NDArray

Integers = NDArray[np.int64]
# SciPy keeps its last plans, and those of a dozen primes this large fill the memory.
LARGEST_CACHED_PLAN = 10**7


def primes_after(number: int) -> Iterator[int]:
    for candidate in itertools.count(number + 1):
        if (candidate % np.arange(2, math.isqrt(candidate) + 1)).all():
            yield candidate


def collide(frequencies: Integers, generator: Integers, size: int) -> tuple[Integers, NDArray]:
    """Return the residues, and which of them are alone."""
    residues = frequencies @ generator
    residues -= residues // size * size  # NumPy vectorises this division, but not `%`.
    return residues, (np.bincount(residues, minlength=size) == 1)[residues]


def construct(frequencies: Integers, seed: int, workers: int) -> tuple[Integers, Integers]:
    """Algorithm 1 with c = 2, for a set narrower than its primes."""
    rng = np.random.default_rng(seed)
    primes = primes_after(2 * (len(frequencies) - 1))
    covered = np.zeros(len(frequencies), bool)
    generators, sizes = [], []
    with ThreadPoolExecutor(workers) as pool:
        while not covered.all():
            batch = list(itertools.islice(primes, workers))
            drawn = [rng.integers(size, size=frequencies.shape[1]) for size in batch]
            results = pool.map(collide, itertools.repeat(frequencies), drawn, batch)
            for generator, size, (_, isolated) in zip(drawn, batch, results, strict=True):
                if (isolated & ~covered).any():
                    covered |= isolated
                    generators.append(generator)
                    sizes.append(size)
    return np.array(generators), np.array(sizes)


def reconstruct(
    frequencies: Integers, generators: Integers, sizes: Integers, values: NDArray, workers: int
) -> NDArray[np.complex128]:
    """Algorithm 2 for real values, by real FFTs."""

    def one_lattice(generator: Integers, size: int, start: int) -> tuple[Integers, NDArray]:
        samples = np.concatenate([values[:1], values[start : start + size - 1]])
        if size < LARGEST_CACHED_PLAN:
            spectrum = scipy.fft.rfft(samples, norm="forward", overwrite_x=True)
        else:
            spectrum = np.fft.rfft(samples, norm="forward")
        residues, isolated = collide(frequencies, generator, size)
        rows = np.flatnonzero(isolated)
        residues = residues[rows]
        picked = spectrum[np.minimum(residues, size - residues)]
        np.conjugate(picked, out=picked, where=2 * residues > size)
        return rows, picked

    sums = np.zeros(len(frequencies), np.complex128)
    counts = np.zeros(len(frequencies), np.uint8)
    starts = 1 + np.cumsum(sizes - 1) - (sizes - 1)
    with ThreadPoolExecutor(workers) as pool:
        for rows, picked in pool.map(one_lattice, generators, sizes, starts):
            sums[rows] += picked
            counts[rows] += 1
    return sums / counts
