"""The samples, time and memory that `recover` takes for plane waves strewn over a box.

usage: recover.py [table [DRAWS] | tail [DRAWS] | scale]
"""

from __future__ import annotations

import resource
import subprocess
import sys
import time
import warnings
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

import multilattice as ml

# Terms, variables, the largest frequency, and the kind of values
ROWS = [
    (50, 10, 32, "exact"),
    (1000, 10, 32, "exact"),
    (10_000, 10, 32, "exact"),
    (1000, 30, 32, "exact"),
    (200, 100, 1000, "exact"),
    (600, 10, 32, "real"),
    (300, 10, 32, "five decades"),
    (200, 10, 32, "single precision"),
    (200, 10, 32, "0.1 % of noise"),
    (200, 10, 32, "10 % of noise"),
]
NOISE = {"0.1 % of noise": 1e-3, "10 % of noise": 0.1}


class LatticeValues:
    """The values of some waves on one shifted lattice of prime size."""

    def __init__(self, dim: int) -> None:
        self.start, self.generator, self.values = np.zeros(dim), np.ones(dim, int), np.zeros(1)

    def move_to(self, x: NDArray[Any], k: NDArray[Any], c: NDArray[Any]) -> bool:
        """Take the lattice on which three points follow each other, if there is one."""
        if len(x) < 3 or not is_whole(x[2] - 2 * x[1] + x[0]).all():
            return False
        size = Fraction(x[1, 0] - x[0, 0]).limit_denominator(10**7).denominator
        self.start, self.generator = x[0], np.rint((x[1] - x[0]) * size).astype(int) % size
        cells = np.zeros(size, complex)
        np.add.at(cells, k @ self.generator % size, c * np.exp(2j * np.pi * (k @ self.start)))
        self.values = np.fft.ifft(cells, norm="forward")
        return True

    def look_up(self, x: NDArray[Any]) -> tuple[NDArray[np.bool_], NDArray[Any]]:
        """Return which points are on it, and their values."""
        size, steps = len(self.values), x - self.start
        inverse = pow(int(self.generator[0]), -1, size)
        nodes = np.rint(steps[:, 0] * size).astype(int) * inverse % size
        is_on = is_whole(steps - np.outer(nodes, self.generator) % size / size).all(axis=1)
        return is_on, self.values[nodes[is_on]]


def is_whole(x: NDArray[Any]) -> NDArray[np.bool_]:
    return abs(x - np.rint(x)) < 1e-14


class Waves:
    """A sum of plane waves, which keeps the time that its calls take."""

    def __init__(self, terms: int, dim: int, reach: int, kind: str, seed: int) -> None:
        self.kind, self.rng, self.seconds = kind, np.random.default_rng([seed, 1]), 0.0
        count = terms // 2 if kind == "real" else terms
        self.k = self.rng.integers(-reach, reach + 1, (count, dim))
        sizes = self.rng.uniform(0.3, 1, count)
        if kind == "five decades":
            sizes = 10 ** self.rng.uniform(-5, 0, count)
        if kind == "tail":
            sizes[100:] *= 0.01 * np.linalg.norm(sizes[:100]) / np.linalg.norm(sizes[100:])
        self.c = sizes * np.exp(2j * np.pi * self.rng.random(count))
        if kind == "real":
            self.k, self.c = np.vstack([self.k, -self.k]), np.r_[self.c, self.c.conj()]
        self._sum = ml.Approximation(self.k, self.c)
        self._lattice = LatticeValues(dim)

    def __call__(self, x: NDArray[Any]) -> NDArray[Any]:
        start = time.perf_counter()
        if self.kind == "single precision":
            turns = x.astype(np.float32) @ self.k.T.astype(np.float32)
            values = np.exp(2j * np.pi * turns) @ self.c.astype(np.complex64)
        else:
            values = self.exact(x)
        if self.kind in NOISE:
            size = NOISE[self.kind] * np.linalg.norm(self.c) / 2**0.5
            values = values + size * self.rng.standard_normal((len(x), 2)) @ [1, 1j]
        self.seconds += time.perf_counter() - start
        return values

    def exact(self, x: NDArray[Any]) -> NDArray[Any]:
        """Points that lie on a shifted lattice get its transform, which is kept for later calls."""
        if len(self.k) * len(x) < 2**18:
            return self._sum(x, workers=1)
        values, left = np.empty(len(x), complex), np.arange(len(x))
        while len(left):
            is_on, known = self._lattice.look_up(x[left])
            values[left[is_on]] = known
            if not is_on[0] and not self._lattice.move_to(x[left[:3]], self.k, self.c):
                is_on[:64] = True
                values[left[:64]] = self._sum(x[left[:64]], workers=1)
            left = left[~is_on]
        return values.real if self.kind == "real" else values

    def is_found_by(self, p: ml.Approximation) -> bool:
        return np.array_equal(p.index_set.frequencies, self.k[np.lexsort(self.k.T[::-1])])


def table(draws: int) -> None:
    print("| terms | box | values | right | wrong claims | samples per term | most |")
    for terms, dim, reach, kind in ROWS:
        right, wrong, used = 0, 0, []
        for seed in range(draws):
            f = Waves(terms, dim, reach, kind, seed)
            p = ml.recover(f, dim, reach, rng=seed, workers=1)
            right += bool(p.converged) and f.is_found_by(p)
            wrong += bool(p.converged) and not f.is_found_by(p)
            used.append(p.history.num_samples[-2] / terms)  # The last step is the confirmation.
        print(
            f"| {terms:,} | [-{reach}, {reach}]^{dim} | {kind} | {right} of {draws} | {wrong} "
            f"| {np.median(used):.1f} | {max(used):.1f} |",
            flush=True,
        )


def tail(draws: int) -> None:
    """100 strong terms among 10,000 that together have 1 % of their size."""
    found, false, used = 0, 0, []
    for seed in range(draws):
        f = Waves(10_100, 10, 32, "tail", seed)
        p = ml.recover(f, 10, 32, rtol=0.02, rng=seed, workers=1)
        rows = set(map(tuple, p.index_set.frequencies.tolist()))
        found += rows >= set(map(tuple, f.k[:100].tolist()))
        false += len(rows - set(map(tuple, f.k.tolist())))
        used.append(p.num_samples)
    print(f"all strong terms in {found} of {draws}; {false} false; {np.median(used):.0f} samples")


def timed(terms: int) -> None:
    """The best of three times of `recover` without f, and of `fit` with its lattice given."""
    f = Waves(terms, 10, 32, "exact", 0)
    times = []
    for _ in range(3):
        f.seconds, start = 0, time.perf_counter()
        p = ml.recover(f, 10, 32, max_samples=10 * terms, rng=0)
        times.append(time.perf_counter() - start - f.seconds)
        assert p.converged and f.is_found_by(p)
        samples = p.num_samples
        del p
    memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024 - BASE_MEMORY
    index_set = ml.IndexSet(f.k)
    lattice = ml.compact_lattice(index_set, rng=0)
    values = ml.LatticeTransform(index_set, lattice).synthesize(f.c)
    fits = []
    for _ in range(3):
        start = time.perf_counter()
        ml.fit(index_set, lattice, values)
        fits.append(time.perf_counter() - start)
    print(
        f"{terms:,} terms, {samples / terms:.1f} samples each: recover {min(times):.3f} s, "
        f"{memory:.0f} MiB with f; fit {min(fits):.3f} s",
        flush=True,
    )


if __name__ == "__main__":
    warnings.simplefilter("ignore", ml.ConvergenceWarning)
    BASE_MEMORY = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    part, *rest = sys.argv[1:] or ["table"]
    if part == "scale":  # A process each, for the peak of its memory
        for count in (10_000, 100_000, 1_000_000):
            subprocess.run([sys.executable, __file__, "timed", str(count)], check=True)
    else:
        {"table": table, "tail": tail, "timed": timed}[part](int(rest[0]) if rest else 100)
