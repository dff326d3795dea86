"""Turn options and file names into checked objects."""

from __future__ import annotations

import sys
import tempfile
import zipfile
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables
from .._base.atomic import as_path
from .._base.checks import check_domain
from .._designs.index_set import IndexSet, dyadic_cross, hyperbolic_cross, l1_ball
from .._designs.lattice import Lattice
from .._files.archive import kind_of, load
from .._files.lattice_file import read_lattice
from .._files.readers import (
    STANDARD_INPUT,
    naming_errors,
    open_input,
    read_index_set,
    read_table,
    warn_if_cut,
)
from .._files.tables.labels import worded_names
from .._files.tables.layout import Hints
from .._files.tables.points import table_points
from .._files.tables.samples import TableSamples, design_samples
from .._files.tables.table import Table
from .._fixed.design import Design, check_method

# By the kind that a file has, and the one that is needed
_REMEDIES = {
    ("learner", "approximation"): "; 'tell' with -o FILE writes that of a study",
    ("learner", "design"): "; the results of a study go to 'tell'",
    ("design", "approximation"): "; 'fit' makes one from a design and its values",
    ("design", "learner"): "; the values of a design go to 'fit'",
    ("approximation", "learner"): "; that is the study, the file that 'ask' made",
}


def load_any(name: str) -> Any:
    """Load a saved object, from standard input if the name is "-"."""
    if name != "-":
        return load(name)
    with tempfile.TemporaryDirectory() as folder, open_input(STANDARD_INPUT) as stream:
        path = Path(folder, "archive.npz")
        path.write_bytes(stream.read())
        try:
            return load(path)
        except ValueError as error:
            raise ValueError(str(error).replace(str(path), str(STANDARD_INPUT))) from error


def load_kind(name: str, kind: str) -> Any:
    """Load a saved object that must be of one kind."""
    loaded = load_any(name)
    if kind_of(loaded) != kind:
        remedy = _REMEDIES.get((kind_of(loaded), kind), "")
        raise ValueError(
            f"{name} is a saved {kind_of(loaded)}, but a saved {kind} is needed{remedy}"
        )
    return loaded


def read_problem(arguments: Namespace) -> Design:
    """Return what the options ask for. It has a lattice only if they name one."""
    index_set = _read_index_set(arguments)
    dim = index_set.dim
    domain = arguments.domain
    if domain is not None and len(domain) not in (1, dim):
        raise ValueError(f"--domain is given {len(domain)} times; give it once, or {dim} times")
    box = None if domain is None else check_domain(domain * (dim // len(domain)), dim)
    if arguments.lattice is None and arguments.lattice_size is not None:
        raise ValueError("--lattice-size needs --lattice")
    lattice = None if arguments.lattice is None else _read_lattice(arguments, dim)
    check_method(arguments.method, lattice, None, dim)
    return Design(index_set, arguments.method, lattice, box)


def read_samples(arguments: Namespace, design: Design) -> TableSamples:
    """Return the values at a design's nodes, less the columns that count or repeat the nodes."""
    with naming_errors(arguments.values) as source:
        return design_samples(_read_table(source, arguments), design, arguments.outputs)


def read_points(arguments: Namespace, variables: Variables) -> tuple[NDArray[np.float64], str]:
    """Return the (n, dim) points at which to evaluate, and how the columns were read."""
    with naming_errors(arguments.points) as source:
        table = _read_table(source, arguments, variables.names, worded_names(variables))
        return table_points(table, variables, extrapolate=arguments.extrapolate)


def report_reading(name: str, reading: str) -> None:
    """Say how a table's columns were read, where it does not mix with the results."""
    print(f"multilattice: {STANDARD_INPUT if name == '-' else name}: {reading}", file=sys.stderr)


def _read_table(
    source: Path, arguments: Namespace, names: Sequence[str] = (), labels: Sequence[str] = ()
) -> Table:
    table = read_table(
        source, Hints(arguments.decimal, arguments.skip_rows, names=names, labels=labels)
    )
    warn_if_cut(table, source)
    return table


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


def _read_lattice(arguments: Namespace, dim: int) -> Lattice:
    name, size = arguments.lattice, arguments.lattice_size
    if not _is_archive(name):
        return read_lattice(name, dim, size=size)
    if size is not None:
        raise ValueError(f"--lattice-size applies to a text file, but {name} is a saved lattice")
    lattice: Lattice = load_kind(name, "lattice")
    return lattice


def _is_archive(name: str) -> bool:
    path = as_path("the input's name", name)
    if name == "-":
        return sys.stdin is not None and sys.stdin.buffer.peek(4).startswith(b"PK\x03\x04")  # type: ignore[union-attr]
    return path.suffix == ".npz" or (path.is_file() and zipfile.is_zipfile(path))
