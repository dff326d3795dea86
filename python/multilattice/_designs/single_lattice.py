"""One rank-1 lattice on which no two frequencies collide."""

from __future__ import annotations

from typing import Literal, TypeAlias, get_args

from numpy.typing import ArrayLike

from .. import _core
from .._base.checks import Rng, check_choice, resolve_workers, seed_from
from .._base.progress import progress_bar
from .index_set import IndexSet, as_index_set
from .lattice import Lattice

Strategy: TypeAlias = Literal["smallest", "stack", "search", "random"]


def single_lattice(
    index_set: IndexSet | ArrayLike,
    *,
    strategy: Strategy = "smallest",
    rng: Rng = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Lattice:
    """Find one rank-1 lattice on which no two frequencies collide, component by component.

    One FFT of its samples gives every coefficient. The price is its size, which lies between the
    number of frequencies and its square; `compact_lattice` needs about three nodes per frequency.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies to find.
    strategy : {"smallest", "stack", "search", "random"}
        How to choose the next component of the generator. "stack" takes the smallest size for the
        coordinates so far, and "search" the smallest component that avoids collisions. "smallest"
        returns the best of those two and a beam search. "random" draws components: its lattices
        are several times larger, but it is the quick one for large sets without structure.
    rng : int or numpy.random.Generator, optional
        Only the result of "random" depends on it.
    workers : int, optional
        The number of threads; by default one per core. The result does not depend on it.
    progress : bool, optional
        Whether to show a bar. By default one appears on a terminal, if the search takes long.

    Returns
    -------
    Lattice
        Verified by the exact collision test.

    Examples
    --------
    >>> import multilattice as ml
    >>> cross = ml.hyperbolic_cross(dim=3, refinement=16)
    >>> lattice = ml.single_lattice(cross, strategy="stack")
    >>> lattice.generators.tolist(), lattice.num_nodes
    ([[1, 33, 579]], 3628)
    """
    native = as_index_set(index_set)._native
    check_choice("strategy", strategy, get_args(Strategy))
    threads = resolve_workers(workers)
    seed = seed_from(rng)
    with progress_bar(progress, "single lattice") as bar:
        chosen = getattr(_core.SingleStrategy, strategy)
        found = _core.single_lattice(native, chosen, seed, threads, bar)
    return Lattice(found.generator, found.size)
