"""Where to sample: unions of rank-1 lattices."""

from __future__ import annotations

from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import (
    check_choice,
    check_int,
    integer_array,
    read_only,
    real_array,
    resolve_workers,
)
from .index_set import IndexSet, as_index_set

SolverName: TypeAlias = Literal["least_squares", "average"]
SOLVERS = ("least_squares", "average")
MAX_LATTICE_SIZE = 2**62


class Lattice:
    """An immutable union of rank-1 lattices: the points ``j * generator / size + shift`` mod 1.

    Its nodes are those of lattice 0 for j = 0 .. size - 1, then those of each further lattice
    without j = 0, which they all share.

    Parameters
    ----------
    generators : (L, dim) or (dim,) array of integers
        The generating vector z of each of the L lattices.
    sizes : (L,) array of integers, or an int
        The number of points M of each, from 1 to 2^62.
    shift : (dim,) array, optional
        Moves all lattices. It is stored modulo 1.

    Examples
    --------
    >>> import multilattice as ml
    >>> ml.Lattice([1, 3], 4).nodes().tolist()
    [[0.0, 0.0], [0.25, 0.75], [0.5, 0.5], [0.75, 0.25]]
    """

    __slots__ = ("_generators", "_native", "_shift", "_sizes")

    def __init__(
        self, generators: ArrayLike, sizes: ArrayLike, shift: ArrayLike | None = None
    ) -> None:
        self._generators = read_only(np.array(integer_array("generators", generators), ndmin=2))
        self._sizes = read_only(np.array(integer_array("sizes", sizes), ndmin=1))
        if self._generators.ndim != 2 or self._generators.size == 0:
            raise ValueError(
                f"generators must have shape (L, dim) or (dim,), not {np.shape(generators)}"
            )
        if self._sizes.shape != self._generators.shape[:1]:
            raise ValueError(
                f"sizes must have shape ({len(self._generators)},), one for each generator, "
                f"not {self._sizes.shape}"
            )
        size_list = [check_int("sizes", size, 1, MAX_LATTICE_SIZE) for size in self._sizes]
        self._shift = None if shift is None else _check_shift(shift, self.dim)
        shift_list = [] if self._shift is None else self._shift.tolist()
        self._native = _core.Lattice(self._generators, size_list, shift_list)

    @classmethod
    def _from_native(cls, native: _core.Lattice) -> Lattice:
        """Wrap a lattice that the core has built, and so needs no checks."""
        lattice, parts, shift = cls.__new__(cls), native.parts, native.shift
        lattice._generators = read_only(np.array([part.generator for part in parts], np.int64))
        lattice._sizes = read_only(np.array([part.size for part in parts], np.int64))
        lattice._shift = read_only(np.array(shift)) if shift else None
        lattice._native = native
        return lattice

    @property
    def generators(self) -> NDArray[np.int64]:
        """The read-only (L, dim) generating vectors."""
        return self._generators

    @property
    def sizes(self) -> NDArray[np.int64]:
        """The read-only (L,) lattice sizes."""
        return self._sizes

    @property
    def shift(self) -> NDArray[np.float64] | None:
        """The read-only (dim,) shift in [0, 1), or None."""
        return self._shift

    @property
    def dim(self) -> int:
        """The number of variables."""
        return int(self._generators.shape[1])

    @property
    def num_lattices(self) -> int:
        """The number of rank-1 lattices, L."""
        return len(self._sizes)

    @property
    def num_nodes(self) -> int:
        """The number of samples that the lattice asks for: ``1 + sum(sizes - 1)``."""
        return self._native.num_nodes

    @property
    def batch_sizes(self) -> tuple[int, ...]:
        """How many of the nodes each rank-1 lattice contributes, in node order."""
        return (int(self._sizes[0]), *(self._sizes[1:] - 1).tolist())

    def nodes(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Return the points at which to sample, or a range of them.

        Parameters
        ----------
        start, stop : int, optional
            The range, as in a slice: a `stop` past the end means the end. By default all nodes.

        Returns
        -------
        ndarray, shape (n, dim)
            The nodes, in [0, 1).

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Lattice([1, 3], 4).nodes(1, 3).tolist()
        [[0.25, 0.75], [0.5, 0.5]]
        """
        start = check_int("start", start, 0, self.num_nodes)
        stop = self.num_nodes if stop is None else check_int("stop", stop, start)
        return self._native.nodes(start, min(stop, self.num_nodes))

    def isolation_counts(
        self, index_set: IndexSet | ArrayLike, *, workers: int | None = None
    ) -> NDArray[np.int64]:
        """Count the lattices on which each frequency is isolated: aliased with no other.

        Parameters
        ----------
        index_set : IndexSet or (n, dim) array of integers
            The frequencies.
        workers : int, optional
            The number of threads; by default one for each core.

        Returns
        -------
        ndarray of int, shape (n,)
            The count for each frequency.

        Examples
        --------
        >>> import multilattice as ml
        >>> ml.Lattice([1], 4).isolation_counts([[0], [1], [4]]).tolist()  # 4 looks like 0.
        [0, 1, 0]
        """
        native = as_index_set(index_set)._native
        return _core.isolation_counts(native, self._native, resolve_workers(workers))

    def reconstructs(
        self,
        index_set: IndexSet | ArrayLike,
        solver: SolverName = "least_squares",
        *,
        workers: int | None = None,
    ) -> bool:
        """Say whether values at these nodes determine the coefficients of the frequencies.

        Parameters
        ----------
        index_set : IndexSet or (n, dim) array of integers
            The frequencies.
        solver : {"least_squares", "average"}
            The solver of `fit` that is to find the coefficients.
        workers : int, optional
            The number of threads; by default one for each core.

        Returns
        -------
        bool
            For "average" the answer is exact: each frequency must be isolated on some lattice.
            For "least_squares", True means full column rank: proved by eliminating isolated
            frequencies one by one or, where that stalls, shown by recovering a random polynomial.
            False means that the system is singular, or too ill-conditioned to recover it.

        Examples
        --------
        >>> import multilattice as ml
        >>> lattice = ml.Lattice([1], 4)
        >>> lattice.reconstructs([[0], [1]]), lattice.reconstructs([[0], [4]])
        (True, False)
        """
        check_choice("solver", solver, SOLVERS)
        native = as_index_set(index_set)._native
        return _core.reconstructs(native, self._native, solver, resolve_workers(workers))

    def _key(self) -> tuple[bytes, bytes, bytes]:
        shift = b"" if self._shift is None else self._shift.tobytes()
        return self._generators.tobytes(), self._sizes.tobytes(), shift

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Lattice) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return Lattice, (self._generators, self._sizes, self._shift)

    def __repr__(self) -> str:
        count = f"{self.num_lattices} rank-1 lattice{'s' if self.num_lattices > 1 else ''}"
        shifted = "" if self._shift is None else ", shifted"
        return f"<Lattice: {self.num_nodes:,} nodes on {count}, dim={self.dim}{shifted}>"


def _check_shift(shift: ArrayLike, dim: int) -> NDArray[np.float64]:
    offsets = real_array("shift", shift)
    if offsets.shape != (dim,):
        raise ValueError(f"shift must have shape ({dim},), not {offsets.shape}")
    # A tiny negative number rounds to 1 the first time.
    return read_only(offsets % 1.0 % 1.0)


def check_lattice(lattice: object, dim: int) -> Lattice:
    """Refuse anything but a Lattice in `dim` dimensions."""
    if not isinstance(lattice, Lattice):
        raise TypeError(f"lattice must be a Lattice, not {type(lattice).__name__}")
    if lattice.dim != dim:
        raise ValueError(f"lattice has dimension {lattice.dim}, but index_set has dimension {dim}")
    return lattice
