"""A design: the frequencies to find, where to sample for them, and which solver to use."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from .._base.checks import Rng, check_choice
from .._designs.construction import compact_lattice, multiple_lattice
from .._designs.index_set import IndexSet
from .._designs.lattice import SOLVERS, Lattice, SolverName, check_lattice
from .._designs.single_lattice import single_lattice
from .._results.approximation import Approximation
from .._sampling.batches import Consumer, nodes_held_ahead
from .fit import Reconstruction
from .sparse_grid import SparseGrid, SparseGridReconstruction

METHODS = ("compact", "multiple", "single", "sparse_grid")


class NodeSource(Protocol):
    """A lattice or a sparse grid: small to pickle, and able to make any range of its nodes."""

    @property
    def dim(self) -> int: ...

    @property
    def num_nodes(self) -> int: ...

    @property
    def batch_sizes(self) -> Sequence[int]: ...

    def nodes(self, start: int, stop: int) -> NDArray[np.float64]: ...


class Reconstructor(Consumer, Protocol):
    """Turns the values on a source's batches, one after another, into an approximation."""

    def finish(self, domain: NDArray[np.float64] | None = None) -> Approximation: ...


@dataclass(frozen=True, eq=False)
class Design:
    """What `multilattice design` stores. `lattice` is None for the sparse grid."""

    index_set: IndexSet
    method: str
    lattice: Lattice | None
    domain: NDArray[np.float64] | None


def points_in(
    domain: NDArray[np.float64] | None, source: NodeSource, start: int, stop: int
) -> NDArray[np.float64]:
    """Return a range of the source's nodes, moved from the unit cube to the domain."""
    points = source.nodes(start, stop)
    if domain is not None:
        points *= domain[:, 1] - domain[:, 0]
        points += domain[:, 0]
    return points


def check_method(method: str, lattice: object, solver: str | None, dim: int) -> None:
    """Refuse options that are unknown or do not go together."""
    check_choice("method", method, METHODS)
    if solver is not None:
        check_choice("solver", solver, SOLVERS)
    if method == "sparse_grid" and (lattice is not None or solver is not None):
        raise ValueError('method="sparse_grid" takes neither a lattice nor a solver')
    if lattice is not None:
        check_lattice(lattice, dim)


def build_lattice(
    index_set: IndexSet, method: str, *, rng: Rng, workers: int | None, progress: bool | None
) -> Lattice | None:
    """Construct the lattice that a method samples on, if it has one."""
    if method == "compact":
        return compact_lattice(index_set, rng=rng, workers=workers, progress=progress)
    if method == "multiple":
        return multiple_lattice(index_set, rng=rng, workers=workers, progress=progress)
    if method == "single":
        return single_lattice(index_set, rng=rng, workers=workers, progress=progress)
    return None


def node_source(design: Design) -> NodeSource:
    """Return what makes the design's nodes."""
    return SparseGrid(design.index_set) if design.lattice is None else design.lattice


class _OverlappedReconstruction(Reconstruction):
    """A fit beside which an executor samples the next lattice."""

    def peak_bytes(self, outputs: int = 1, is_complex: bool = False) -> float:
        ahead = outputs * nodes_held_ahead(self._lattice.batch_sizes)
        return super().peak_bytes(outputs, is_complex) + (16 if is_complex else 8) * ahead


def start_reconstruction(
    design: Design,
    solver: SolverName | None,
    *,
    workers: int | None,
    progress: bool | None,
    runs_ahead: bool = False,
) -> Reconstructor:
    """Check that the design can work and fits in memory, and return what takes its samples."""
    consumer: Reconstructor
    if design.lattice is None:
        consumer = SparseGridReconstruction(design.index_set, workers=workers, progress=progress)
    else:
        solver = solver or ("average" if design.method == "multiple" else "least_squares")
        consumer = (_OverlappedReconstruction if runs_ahead else Reconstruction)(
            design.index_set, design.lattice, solver, workers=workers, progress=progress
        )
    consumer.require_memory()
    return consumer
