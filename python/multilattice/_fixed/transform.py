"""Between coefficients and values on a lattice: plan once, run often."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import (
    as_columns,
    check_choice,
    coefficient_array,
    naming_non_finite,
    resolve_workers,
)
from .._designs.index_set import IndexSet, as_index_set
from .._designs.lattice import SOLVERS, Lattice, SolverName, check_lattice
from .fit import Reconstruction, node_values, plan_solver

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator


class LatticeTransform:
    """The matrix ``exp(2j * pi * lattice.nodes() @ frequencies.T)``, applied by FFTs.

    In all methods further axes hold several functions, and results are complex128. Threads may
    share one transform.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies, one for each column of the matrix.
    lattice : Lattice
        The nodes, one for each row. Only `reconstruct` needs it to reconstruct the set.
    workers : int, optional
        The number of threads; by default one for each core.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> cross = ml.hyperbolic_cross(3, 8)
    >>> transform = ml.LatticeTransform(cross, ml.compact_lattice(cross, rng=0))
    >>> coefficients = np.arange(len(cross))
    >>> np.allclose(transform.reconstruct(transform.synthesize(coefficients)), coefficients)
    True
    """

    def __init__(
        self, index_set: IndexSet | ArrayLike, lattice: Lattice, *, workers: int | None = None
    ) -> None:
        self._index_set = as_index_set(index_set)
        self._lattice = check_lattice(lattice, self._index_set.dim)
        self._workers = resolve_workers(workers)
        self._native = _core.LatticeTransform(
            self._index_set._native, lattice._native, self._workers
        )
        self._solvers: dict[str, _core.Solver] = {}

    @property
    def index_set(self) -> IndexSet:
        """The frequencies."""
        return self._index_set

    @property
    def lattice(self) -> Lattice:
        """The nodes."""
        return self._lattice

    def synthesize(self, coefficients: ArrayLike) -> NDArray[np.complex128]:
        """Evaluate a Fourier series at all nodes.

        Parameters
        ----------
        coefficients : (n,) or (n, ...) array
            A row for each frequency.

        Returns
        -------
        ndarray, shape (num_nodes, ...)
            The values at ``lattice.nodes()``.

        Examples
        --------
        >>> import multilattice as ml
        >>> transform = ml.LatticeTransform([[0], [1]], ml.Lattice([1], 2))
        >>> transform.synthesize([3, 1]).real.tolist()
        [4.0, 2.0]
        """
        array = coefficient_array(coefficients, len(self._index_set))
        values = self._native.synthesize(as_columns(array), self._workers)
        return values.reshape(-1, *array.shape[1:])

    def adjoint(self, values: ArrayLike) -> NDArray[np.complex128]:
        """Apply the conjugate transpose of `synthesize`.

        Parameters
        ----------
        values : (num_nodes,) or (num_nodes, ...) array
            A row for each node.

        Returns
        -------
        ndarray, shape (n, ...)
            A row for each frequency.

        Examples
        --------
        >>> import multilattice as ml
        >>> transform = ml.LatticeTransform([[0], [1]], ml.Lattice([1], 2))
        >>> transform.adjoint([4, 2]).real.tolist()
        [6.0, 2.0]
        """
        array = node_values(values, self._lattice)
        with naming_non_finite("values", array):
            sums = self._native.adjoint(as_columns(array), self._workers)
        return sums.reshape(-1, *array.shape[1:])

    def reconstruct(
        self,
        values: ArrayLike,
        solver: SolverName = "least_squares",
        *,
        tolerance: float | None = None,
    ) -> NDArray[np.complex128]:
        """Find the coefficients from values at the nodes, as `fit` does.

        Parameters
        ----------
        values, solver, tolerance
            As for `fit`.

        Returns
        -------
        ndarray, shape (n, ...)
            The coefficients, a row for each frequency.

        Examples
        --------
        >>> import multilattice as ml
        >>> transform = ml.LatticeTransform([[0], [1]], ml.Lattice([1], 2))
        >>> transform.reconstruct([4, 2]).real.round(9).tolist()
        [3.0, 1.0]
        """
        check_choice("solver", solver, SOLVERS)
        problem = (self._index_set, self._lattice)
        if solver not in self._solvers:
            self._solvers[solver] = plan_solver(*problem, solver, self._workers)
        reconstruction = Reconstruction(
            *problem, self._solvers[solver], tolerance=tolerance, workers=self._workers
        )
        reconstruction.add_all(values)
        return reconstruction.solve()[0]

    def as_linear_operator(self) -> LinearOperator[np.complex128]:
        """Wrap the transform for SciPy's iterative solvers.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator, shape (num_nodes, n)
            Its `matvec` is `synthesize`, and its `rmatvec` is `adjoint`.

        Examples
        --------
        >>> import multilattice as ml
        >>> matrix = ml.LatticeTransform([[0], [1]], ml.Lattice([1], 2)).as_linear_operator()
        >>> matrix.matvec([3, 1]).real.tolist()
        [4.0, 2.0]
        """
        from scipy.sparse.linalg import LinearOperator

        return LinearOperator(
            (self._lattice.num_nodes, len(self._index_set)),
            matvec=self.synthesize,
            rmatvec=self.adjoint,
            matmat=self.synthesize,
            rmatmat=self.adjoint,
            dtype=np.complex128,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return LatticeTransform, (self._index_set, self._lattice)

    def __repr__(self) -> str:
        return (
            f"<LatticeTransform: {len(self._index_set):,} frequencies, "
            f"{self._lattice.num_nodes:,} nodes, dim={self._index_set.dim}>"
        )
