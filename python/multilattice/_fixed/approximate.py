"""A periodic function and its frequencies go in, and its Fourier coefficients come out."""

from __future__ import annotations

import functools
import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, Literal

from numpy.typing import ArrayLike

from .._base.checks import Rng, check_domain, check_int, resolve_workers
from .._base.progress import progress_bar
from .._designs.index_set import IndexSet, as_index_set
from .._designs.lattice import Lattice, SolverName
from .._results.approximation import Approximation
from .._sampling.batches import sample_batches
from .._sampling.checkpoint import Checkpoint
from .._sampling.executors import pool_for
from .._sampling.recheck import DEFAULT_RECHECK
from .._sampling.task import Task, check_function
from .design import (
    Design,
    build_lattice,
    check_method,
    node_source,
    points_in,
    start_reconstruction,
)
from .resume import PROBLEM_KEYS, describe_problem, lattice_to_resume


def approximate(
    f: Callable[..., Any],
    index_set: IndexSet | ArrayLike,
    *,
    method: Literal["compact", "multiple", "single", "sparse_grid"] = "compact",
    lattice: Lattice | None = None,
    solver: SolverName | None = None,
    domain: ArrayLike | None = None,
    vectorized: bool = True,
    rng: Rng = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    recheck: int = DEFAULT_RECHECK,
    progress: bool | None = None,
) -> Approximation:
    """Sample a periodic function and return its Fourier approximation on an index set.

    Parameters
    ----------
    f : callable
        Takes an ``(n, dim)`` array of points and returns ``(n,)`` real or complex values, or
        ``(n, m)`` for m outputs. It is called many times, on chunks of any length from 1 on.
    index_set : IndexSet or array_like of int
        The frequencies to find.
    method : {"compact", "multiple", "single", "sparse_grid"}
        Where to sample. "compact" takes about 3 samples per frequency. "multiple" is the
        algorithm of Kämmerer and Volkmer, with 20 to 40. "single" uses one rank-1 lattice.
        "sparse_grid" interpolates, and needs a `dyadic_cross`.
    lattice : Lattice, optional
        Sample here instead of constructing a lattice.
    solver : {"least_squares", "average"}, optional
        The default is "average" for ``method="multiple"`` and "least_squares" otherwise.
    domain : array_like, shape (dim, 2), optional
        The box on which f is periodic. The default is the unit cube.
    vectorized : bool
        If false, f takes one point of shape ``(dim,)`` and returns a number or ``(m,)`` values.
    rng : int or numpy.random.Generator, optional
        Seeds the construction of the lattice.
    workers : int, optional
        Threads for the construction and the transforms; by default every usable core.
        They never call f.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run f. By default it runs in the calling thread.
    checkpoint : path, optional
        A folder that keeps the lattice and every finished chunk of samples. A rerun uses the
        stored lattice, whatever `rng` is, and samples only what is missing.
    recheck : int
        At how many stored nodes a rerun calls f again, to make sure that it has not changed.
        0 trusts the checkpoint.
    progress : bool, optional
        Whether to show progress bars. By default they appear on a terminal.

    Returns
    -------
    Approximation
        The Fourier series, with the lattice that was sampled and an `error_estimate`.

    Raises
    ------
    ValueError
        If f returns a wrong shape, NaN or infinity, if the lattice does not reconstruct the
        index set, or if the checkpoint belongs to another problem or function.
    MemoryError
        If the job would not fit in memory. This is known before sampling, or, where several or
        complex outputs are the cause, after the first point.
    BlockingIOError
        If another run is using the checkpoint.

    Examples
    --------
    >>> import numpy as np
    >>> import multilattice as ml
    >>> def f(x):
    ...     return 2 + np.sin(2 * np.pi * x[:, 0]) * np.cos(4 * np.pi * x[:, 1])
    >>> p = ml.approximate(f, ml.hyperbolic_cross(2, 8), rng=0)
    >>> round(float(p([0.25, 0.5])), 10)
    3.0
    """
    check_function(f)
    recheck = check_int("recheck", recheck, 0)
    index_set = as_index_set(index_set)
    check_method(method, lattice, solver, index_set.dim)
    box = check_domain(domain, index_set.dim)
    workers = resolve_workers(workers)
    pool = pool_for(executor)

    with ExitStack() as stack:
        store = None
        if checkpoint is not None:
            store = stack.enter_context(Checkpoint(checkpoint, "approximate", PROBLEM_KEYS))
            lattice = lattice_to_resume(store, Design(index_set, method, lattice, box))
        if lattice is None:
            lattice = build_lattice(index_set, method, rng=rng, workers=workers, progress=progress)
        design = Design(index_set, method, lattice, box)
        reconstruction = start_reconstruction(
            design, solver, workers=workers, progress=progress, runs_ahead=not pool.is_inline
        )
        source = node_source(design)
        task = Task(f, functools.partial(points_in, box, source), source.dim, bool(vectorized))
        if store is not None:
            if store.problem is None:
                store.record(describe_problem(design))
            store.begin(task, pool, source.num_nodes, recheck)
        with progress_bar(progress, "sampling", source.num_nodes, "samples") as bar:
            sample_batches(
                task, source.batch_sizes, reconstruction, pool=pool, store=store, advance=bar.update
            )
    return reconstruction.finish(box)
