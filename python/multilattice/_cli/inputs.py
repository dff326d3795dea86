"""Turn options and file names into checked objects."""

from __future__ import annotations

import zipfile
from argparse import Namespace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._base.atomic import as_path
from .._base.checks import check_domain
from .._files.archive import kind_of, load
from .._files.lattice_file import read_lattice
from .._files.readers import read_index_set, read_values
from .._fixed.design import Design, check_method, node_source, points_in
from .._index_set import IndexSet, dyadic_cross, hyperbolic_cross, l1_ball
from .._lattice import Lattice

# Coordinates that a solver copied into its output count as the nodes within this share of the
# domain, which allows for four printed digits.
ECHO_TOLERANCE = 1e-3
ROWS_PER_BLOCK = 2**14


def load_kind(name: str, kind: str) -> Any:
    """Load a saved object that must be of one kind."""
    loaded = load(name)
    if kind_of(loaded) != kind:
        raise ValueError(f"{name} is a saved {kind_of(loaded)}, but a saved {kind} is needed")
    return loaded


def read_problem(arguments: Namespace) -> Design:
    """Return what the options ask for. It has a lattice only if they name one."""
    index_set = _read_index_set(arguments)
    dim = index_set.dim
    domain = arguments.domain
    if domain is not None and len(domain) not in (1, dim):
        raise ValueError(f"--domain is given {len(domain)} times; give it once, or {dim} times")
    box = None if domain is None else check_domain(domain * (dim // len(domain)), dim)
    lattice = None if arguments.lattice is None else _read_lattice(arguments.lattice, dim)
    check_method(arguments.method, lattice, None, dim)
    return Design(index_set, arguments.method, lattice, box)


def read_samples(arguments: Namespace, design: Design) -> NDArray[Any]:
    """Return the values at a design's nodes, less any columns that only repeat the nodes."""
    name, source = arguments.values, node_source(design)
    values = read_values(name, decimal=arguments.decimal, skip_rows=arguments.skip_rows)
    if source.num_nodes == 1 and values.ndim == 1 and len(values) > 1:
        values = values[np.newaxis]
    if len(values) != source.num_nodes:
        raise ValueError(
            f"{name} has {len(values):,} rows of values, but the design has "
            f"{source.num_nodes:,} nodes"
        )
    table = values.reshape(len(values), -1)
    if table.shape[1] < source.dim or not _repeats_the_nodes(name, table.real, design):
        return values
    if table.shape[1] == source.dim:
        raise ValueError(f"{name} holds the nodes themselves, not the values at them")
    return table[:, -1] if table.shape[1] == source.dim + 1 else table[:, source.dim :]


def read_points(arguments: Namespace, dim: int) -> NDArray[np.float64]:
    """Return the (n, dim) points at which to evaluate."""
    name = arguments.points
    points = read_values(name, decimal=arguments.decimal, skip_rows=arguments.skip_rows)
    if np.iscomplexobj(points):
        raise ValueError(f"{name} holds complex numbers, but points must be real")
    if points.ndim == 1 and dim in (1, len(points)):
        points = points.reshape(-1, dim)
    if points.shape[1:] != (dim,):
        raise ValueError(
            f"{name} holds an array of shape {points.shape}, but a point needs {dim} columns"
        )
    return points


def _read_index_set(arguments: Namespace) -> IndexSet:
    cross_options = {
        name: value
        for name in ("shape", "step", "weights")
        if (value := getattr(arguments, name)) is not None
    }
    if cross_options and arguments.refinement is None:
        raise ValueError(f"--{next(iter(cross_options))} needs --refinement")
    if arguments.frequencies is not None:
        return _read_frequencies(arguments)
    if arguments.dim is None:
        raise ValueError("--dim is needed, unless --frequencies names a file")
    if arguments.radius is not None:
        return l1_ball(arguments.dim, arguments.radius)
    if arguments.level is not None:
        return dyadic_cross(arguments.dim, arguments.level)
    return hyperbolic_cross(arguments.dim, arguments.refinement, **cross_options)


def _read_frequencies(arguments: Namespace) -> IndexSet:
    name = arguments.frequencies
    index_set: IndexSet = (
        load_kind(name, "index_set")
        if _is_archive(name)
        else read_index_set(name, decimal=arguments.decimal, skip_rows=arguments.skip_rows)
    )
    if arguments.dim not in (None, index_set.dim):
        raise ValueError(f"--dim is {arguments.dim}, but {name} has {index_set.dim} columns")
    return index_set


def _read_lattice(name: str, dim: int) -> Lattice:
    lattice: Lattice = load_kind(name, "lattice") if _is_archive(name) else read_lattice(name, dim)
    return lattice


def _is_archive(name: str) -> bool:
    path = as_path("the input's name", name)
    return path.suffix == ".npz" or (path.is_file() and zipfile.is_zipfile(path))


def _repeats_the_nodes(name: str, table: NDArray[np.float64], design: Design) -> bool:
    """Tell whether the first columns are the nodes. Raises if they are, in another order."""
    source = node_source(design)
    widths = np.ones(source.dim) if design.domain is None else np.ptp(design.domain, axis=1)
    tolerances = ECHO_TOLERANCE * widths
    first_coordinates, wrong_rows = [], []
    for start in range(0, len(table), ROWS_PER_BLOCK):
        nodes = points_in(design.domain, source, start, min(start + ROWS_PER_BLOCK, len(table)))
        distances = np.abs(table[start : start + len(nodes), : source.dim] - nodes)
        wrong_rows += (start + np.flatnonzero((distances > tolerances).any(axis=1))[:1]).tolist()
        first_coordinates.append(nodes[:, 0].copy())
    if not wrong_rows:
        return True
    gaps = np.abs(np.sort(table[:, 0]) - np.sort(np.concatenate(first_coordinates)))
    if table.shape[1] > source.dim and gaps.max() <= tolerances[0]:
        raise ValueError(
            f"{name} begins with coordinates, but row {wrong_rows[0] + 1} of its data is not at "
            "the design's node; the rows must be this design's nodes, in their order"
        )
    return False
