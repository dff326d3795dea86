"""From values at a lattice's nodes to an Approximation."""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from .._base.checks import (
    as_columns,
    check_choice,
    check_domain,
    check_real,
    naming_non_finite,
    numeric_array,
    require_memory,
    resolve_workers,
    with_rows,
)
from .._base.failure_codes import Suspect, suspected_codes
from .._base.progress import progress_bar
from .._base.suspects import RowNames
from .._base.warn import warn
from .._designs.index_set import IndexSet, as_index_set
from .._designs.lattice import SOLVERS, Lattice, SolverName, check_lattice
from .._results.approximation import Approximation, adopted
from .codes import warn_of_codes
from .judging import SuspectFinder

# Samples that arrive in batches are kept, to be judged by the fit, up to this many numbers.
MAX_KEPT_NUMBERS = 2**18


def plan_solver(
    index_set: IndexSet, lattice: Lattice, solver: SolverName, workers: int
) -> _core.Solver:
    """Prepare `solver`, or raise ValueError if the lattice does not reconstruct the set."""
    check_choice("solver", solver, SOLVERS)
    native = check_lattice(lattice, index_set.dim)._native
    return _core.Solver(index_set._native, native, solver, workers)


class Reconstruction:
    """One fit, which takes the samples lattice by lattice and keeps them only if they are few."""

    def __init__(
        self,
        index_set: IndexSet,
        lattice: Lattice,
        solver: SolverName | _core.Solver,
        *,
        tolerance: float | None = None,
        workers: int | None = None,
        progress: bool | None = None,
    ) -> None:
        self._index_set, self._lattice, self._progress = index_set, lattice, progress
        self._workers = resolve_workers(workers)
        if tolerance is not None:
            tolerance = check_real("tolerance", tolerance, at_least=0, below=1)
        self._tolerance = tolerance
        if not isinstance(solver, _core.Solver):
            solver = plan_solver(index_set, lattice, solver, self._workers)
        self._solver = solver
        self._native = solver.start()
        self._outputs: tuple[int, ...] = ()
        self._kept: list[NDArray[Any]] = []
        self._name_row: RowNames | None = None
        self._codes: list[Suspect] = []  # Among samples that are not kept
        self._added = 0

    def peak_bytes(self, outputs: int = 1, is_complex: bool = False) -> float:
        """Estimate the further memory that the fit takes, with one lattice's samples."""
        batch = (16.0 if is_complex else 8.0) * outputs * max(self._lattice.batch_sizes)
        return self._solver.bytes(outputs, is_complex, batch, self._workers)

    def require_memory(self, outputs: int = 1, is_complex: bool = False) -> None:
        """Raise MemoryError now if the fit would run out of memory later."""
        require_memory(self.peak_bytes(outputs, is_complex), self._description())

    def add(self, values: ArrayLike) -> None:
        """Take the values of the next of the lattice's `batch_sizes`."""
        array = numeric_array("values", values)
        self._outputs = array.shape[1:]
        with naming_non_finite("values", array):
            self._native.add(as_columns(array), self._workers)
        if self._lattice.num_nodes * math.prod(self._outputs) <= MAX_KEPT_NUMBERS:
            self._kept.append(as_columns(array).copy())
        elif not self._codes:
            self._codes = suspected_codes(array, self._added)
        self._added += len(array)

    def add_all(self, values: ArrayLike, name_row: RowNames = "row {}".format) -> None:
        """Take the values at all nodes. `name_row` says where the user finds one of them."""
        array = node_values(values, self._lattice)
        self._kept, self._name_row = [as_columns(array)], name_row
        self._outputs = array.shape[1:]
        needed = self._solver.bytes(array[0].size, np.iscomplexobj(array), 0, self._workers)
        require_memory(needed, self._description())
        with naming_non_finite("values", array), progress_bar(self._progress, "FFT") as bar:
            self._native.add_all(as_columns(array), self._workers, bar)

    def solve(self) -> tuple[NDArray[np.complex128], _core.FitReport]:
        """Return the coefficients and the solver's report."""
        with progress_bar(self._progress, "solving") as bar:
            coefficients, report = self._native.finish(self._tolerance, self._workers, bar)
        return coefficients.reshape(-1, *self._outputs), report

    def finish(self, domain: ArrayLike | None = None) -> Approximation:
        """Solve, warn of samples that seem wrong, and wrap the result."""
        coefficients, report = self.solve()
        errors = report.error_estimates
        # The result matters more than a test that lacks memory, or whose own fits fail.
        with contextlib.suppress(MemoryError, RuntimeError, ValueError):
            self._warn_of_suspects(as_columns(coefficients), report)
        estimate: ArrayLike | None = None
        if errors:
            estimate = np.reshape(errors, self._outputs) if self._outputs else errors[0]
        record = (self._lattice, None, estimate, domain, report.is_real)
        return adopted(self._index_set, coefficients, *record)

    def _warn_of_suspects(self, coefficients: NDArray[Any], report: _core.FitReport) -> None:
        kept, self._kept = self._kept, []
        if not kept:
            warn_of_codes(self._codes, coefficients.shape[1], None)
            return
        finder = SuspectFinder(
            self._index_set, self._lattice, self._solver, self._workers, self._name_row
        )
        values = kept[0] if len(kept) == 1 else np.concatenate(kept)
        codes = suspected_codes(values)
        is_repeated = any(len(code.rows) > 1 for code in codes)
        messages = [] if is_repeated else finder.warnings(values, coefficients, report)
        for message in messages:
            warn(message)
        warn_of_codes([] if messages else codes, values.shape[1], self._name_row)

    def _description(self) -> str:
        return f"fitting {len(self._index_set):,} frequencies to {self._lattice.num_nodes:,} nodes"


def node_values(values: ArrayLike, lattice: Lattice) -> NDArray[Any]:
    """Return `values` as a contiguous array with a row for each node."""
    return with_rows("values", numeric_array("values", values), lattice.num_nodes, "node")


def fit(
    index_set: IndexSet | ArrayLike,
    lattice: Lattice,
    values: ArrayLike,
    *,
    solver: SolverName = "least_squares",
    domain: ArrayLike | None = None,
    tolerance: float | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Approximation:
    """Approximate a function from its values at ``lattice.nodes()``.

    Parameters
    ----------
    index_set : IndexSet or (n, dim) array of integers
        The frequencies to find.
    lattice : Lattice
        It must reconstruct the set, or this raises ValueError.
    values : (num_nodes,) or (num_nodes, ...) array
        Real or complex. Further axes hold several functions.
    solver : "least_squares" or "average"
        "average" is Algorithm 2 of Kämmerer and Volkmer, and needs a `multiple_lattice`.
    domain : (dim, 2) array, optional
        The box whose points ``low + nodes * (high - low)`` were sampled.
    tolerance : float, optional
        Least squares stops when its own error at the nodes is this fraction of the residual;
        0 iterates down to rounding error. The default costs under 1 % of accuracy. A polynomial
        on the set has no residual, so it comes back to rounding error with any tolerance.
    workers, progress
        As for `multiple_lattice`.

    Returns
    -------
    Approximation
        The Fourier series, with an `error_estimate` if the values leave a residual.

    Warns
    -----
    UserWarning
        If the fit explains next to nothing of the values, as when they are out of order, or if a
        few of them stand far outside an otherwise small residual. Those rows are named, and so
        is a value such as -9999 that looks like a code for a failed run.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> cross = ml.hyperbolic_cross(2, 4)
    >>> lattice = ml.compact_lattice(cross, rng=0)
    >>> p = ml.fit(cross, lattice, np.cos(2 * np.pi * lattice.nodes() @ [1, 3]))
    >>> round(float(p.coefficients[cross.index([1, 3])].real), 12)
    0.5
    """
    index_set = as_index_set(index_set)
    box = check_domain(domain, index_set.dim)
    array = node_values(values, check_lattice(lattice, index_set.dim))
    reconstruction = Reconstruction(
        index_set, lattice, solver, tolerance=tolerance, workers=workers, progress=progress
    )
    reconstruction.add_all(array)
    return reconstruction.finish(box)
