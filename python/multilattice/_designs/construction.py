"""Constructions of multiple rank-1 lattices."""

from __future__ import annotations

from typing import Literal

from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Rng, check_choice, check_real, resolve_workers, seed_from
from .._base.progress import progress_bar
from .index_set import IndexSet, as_index_set
from .lattice import Lattice


def multiple_lattice(
    index_set: IndexSet | ArrayLike,
    *,
    size_factor: float = 2.0,
    failure_probability: float = 0.01,
    sizes: Literal["prime", "fast"] = "prime",
    rng: Rng = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Lattice:
    """Draw lattices until each frequency is isolated on one of them: aliased with no other.

    This is Algorithm 1 of Kämmerer and Volkmer, to which the error bounds in `bounds` apply.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies to find.
    size_factor : float
        Above 1; their c. Each lattice has more than ``size_factor * (n - 1)`` nodes.
    failure_probability : float
        Their delta. It limits the number of lattices, and bounds the chance of a
        RuntimeError for reaching that limit. A lattice that is returned always reconstructs.
    sizes : {"prime", "fast"}
        Consecutive primes, or one size with small factors, which transforms faster.
        A set that such a size cannot separate gets primes.
    rng : int or numpy.random.Generator, optional
        Seeds the construction.
    workers : int, optional
        Threads; every available core by default. They do not change the result.
    progress : bool, optional
        Show a bar; by default only for long work on a terminal.

    Returns
    -------
    Lattice
        A union of lattices that suits both solvers of `fit`.

    Examples
    --------
    >>> import multilattice as ml
    >>> cross = ml.hyperbolic_cross(3, 8)
    >>> ml.multiple_lattice(cross, rng=0).reconstructs(cross, solver="average")
    True
    """
    native = as_index_set(index_set)._native
    factor = check_real("size_factor", size_factor, above=1)
    probability = check_real("failure_probability", failure_probability, above=0, below=1)
    check_choice("sizes", sizes, ("prime", "fast"))
    threads = resolve_workers(workers)
    with progress_bar(progress, "lattices") as bar:
        lattice = _core.multiple_lattice(
            native, factor, probability, sizes == "fast", seed_from(rng), threads, bar
        )
    return Lattice._from_native(lattice)


def compact_lattice(
    index_set: IndexSet | ArrayLike,
    *,
    oversampling: float = 3.0,
    rng: Rng = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Lattice:
    """Build a few shifted lattices from which least squares provably recovers `index_set`.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies to find.
    oversampling : float
        Nodes per frequency, at least 1. With s of them the L2 error is about
        ``sqrt(s / (s - 1))`` times the best possible. The lattice has more nodes only if no
        design of that size passes the proof, as happens below about 1.3.
    rng, workers, progress
        As for `multiple_lattice`.

    Returns
    -------
    Lattice
        Sample at its `nodes`, and pass the values to `fit`.

    Examples
    --------
    >>> import multilattice as ml
    >>> cross = ml.hyperbolic_cross(4, 16)
    >>> lattice = ml.compact_lattice(cross, rng=0)
    >>> lattice.num_nodes <= 3 * len(cross), lattice.reconstructs(cross)
    (True, True)
    """
    native = as_index_set(index_set)._native
    factor = check_real("oversampling", oversampling, at_least=1)
    threads = resolve_workers(workers)
    with progress_bar(progress, "lattices") as bar:
        lattice = _core.compact_lattice(native, factor, seed_from(rng), threads, bar)
    return Lattice._from_native(lattice)
