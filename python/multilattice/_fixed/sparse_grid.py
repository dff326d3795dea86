"""Trigonometric interpolation on the sparse grid of a dyadic cross: one node per frequency."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from .. import _core
from .._base.checks import check_int, finite_array, require_memory, resolve_workers
from .._base.failure_codes import suspected_codes
from .._base.progress import progress_bar
from .._designs.index_set import IndexSet, as_index_set
from .._results.approximation import Approximation
from .codes import warn_of_codes

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


class SparseGrid:
    """The nodes that belong to a dyadic cross, offered in ranges as a Lattice offers its own."""

    def __init__(self, index_set: IndexSet | ArrayLike) -> None:
        index_set = as_index_set(index_set)
        level = _core.dyadic_level(index_set._native)
        if level is None:
            raise ValueError(
                'method="sparse_grid" needs the frequencies of dyadic_cross(dim, level), but '
                "index_set is another set; the lattice methods take any set"
            )
        self.dim = index_set.dim
        self.level = level
        self.num_nodes = len(index_set)
        self.batch_sizes = (self.num_nodes,)

    def nodes(self, start: int = 0, stop: int | None = None) -> NDArray[np.float64]:
        """Return the nodes `start` to `stop` - 1 as an (n, dim) array in [0, 1)."""
        start = check_int("start", start, 0, self.num_nodes)
        stop = self.num_nodes if stop is None else check_int("stop", stop, start)
        return _core.sparse_grid_nodes(self.dim, self.level, start, min(stop, self.num_nodes))


class SparseGridReconstruction:
    """Takes the values at a SparseGrid's nodes, in one batch, and gives their interpolant."""

    def __init__(
        self,
        index_set: IndexSet | ArrayLike,
        *,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self._index_set = as_index_set(index_set)
        self._grid = SparseGrid(self._index_set)
        self._workers = resolve_workers(workers)
        self._progress = progress
        self._coefficients: NDArray[np.complex128] | None = None

    def require_memory(self, outputs: int = 1, is_complex: bool = False) -> None:
        """Raise MemoryError unless the values, the transform and the result fit."""
        nodes = self._grid.num_nodes
        values = (16 if is_complex else 8) * outputs * nodes
        # The result exists twice while the Approximation copies it; the transform needs less.
        result = 2 * 16 * outputs * nodes
        fft_buffers = 32 * 2**self._grid.level * (1 + min(self._workers, 2 * self._grid.dim - 1))
        require_memory(values + result + fft_buffers, f"a sparse grid of {nodes:,} nodes")

    def add(self, values: ArrayLike) -> None:
        """Take the values at all nodes, of shape (n,) or (n, ...)."""
        given, nodes = finite_array("values", values), self._grid.num_nodes
        if given.shape[:1] != (nodes,):
            raise ValueError(f"values must have {nodes:,} rows, one per node, not {given.shape}")
        warn_of_codes(suspected_codes(given), given[0].size, None)
        data = given.astype(np.complex128)
        with progress_bar(self._progress, "sparse grid transform") as bar:
            columns = data.reshape(nodes, -1)
            _core.interpolate_in_place(self._index_set._native, columns, self._workers, bar)
        self._coefficients = data

    def finish(self, domain: ArrayLike | None = None) -> Approximation:
        """Return the interpolant."""
        if self._coefficients is None:
            raise ValueError("no values have been added")
        # Even a learned set stands for frequencies here.
        frequencies, count = IndexSet(self._index_set), self._grid.num_nodes
        return Approximation(frequencies, self._coefficients, num_samples=count, domain=domain)
