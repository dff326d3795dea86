"""A periodic function and a bound on its frequencies go in, and its few terms come out."""

from __future__ import annotations

import os
from collections.abc import Callable, Mapping
from contextlib import ExitStack
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Rng, check_int, check_real, resolve_workers, seed_from
from .._base.progress import progress_bar
from .._results.approximation import Approximation
from .._sampling.batches import RangeSampler
from .._sampling.checkpoint import Checkpoint
from .._sampling.executors import pool_for
from .._sampling.recheck import DEFAULT_RECHECK
from .._sampling.task import Task, check_function
from .box import checked_box
from .goal import Goal
from .points import END_OF_PROBES, PROBLEM_KEYS, RecoveryPoints, points_to_resume
from .run import RecoveryRun

DEFAULT_BUDGET = 1_000_000


def recover(
    f: Callable[..., Any],
    variables: Any,
    max_frequency: ArrayLike | Mapping[str, int],
    *,
    rtol: float | None = None,
    atol: float = 0.0,
    max_samples: int = DEFAULT_BUDGET,
    vectorized: bool = True,
    rng: Rng = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    progress: bool | None = None,
) -> Approximation:
    """Find the few frequencies of a periodic function, wherever they lie in a large box.

    Parameters
    ----------
    f : callable
        Takes an ``(n, dim)`` array of points and returns ``(n,)`` real or complex values, or
        ``(n, m)`` for m outputs. They may be noisy, or in single precision.
    variables : int, list or dict
        The number of variables, each of period 1, or for each a `Periodic` or a fixed number.
    max_frequency : int, list or dict
        Bounds the number of waves per period, ``abs(k)``, for all variables or for each.
    rtol, atol : float
        The run has converged when fresh points confirm an L2 error of at most
        ``atol + rtol * sqrt(variance)`` for every output. Without `rtol`, it has also converged
        when they show that only rounding or the noise of f is left. With both at 0, a noisy f
        gets the whole budget.
    max_samples : int
        The most points at which f is called, with the confirming and the stored ones.
    vectorized : bool
        If false, f takes one point of shape ``(dim,)`` and returns a number or ``(m,)`` values.
    rng : int or numpy.random.Generator, optional
        Seeds the lattices. Their sizes follow from the values of f.
    workers : int, optional
        Threads for the search; by default every core. They never call f, and change no result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run f. By default it runs in the calling thread.
    checkpoint : path, optional
        A folder that keeps the lattices and every finished sample. A rerun goes on from them,
        whatever `rng` is, after a few more calls have shown that f has not changed.
    progress : bool, optional
        Whether to show the samples, the terms and the error. By default they appear on a terminal.

    Returns
    -------
    Approximation
        The terms that are sure, with `converged`, `error_estimate` and `history`. If there is
        none, it has the frequency zero with the coefficient zero.

    Warns
    -----
    ConvergenceWarning
        If the budget is spent, as it is when f is not sparse, or if noise exceeds the tolerance.

    Raises
    ------
    ValueError
        If f returns a wrong shape, NaN or infinity, or if the checkpoint belongs to other
        variables, another `max_frequency` or another function.
    BlockingIOError
        If another run is using the checkpoint.

    Notes
    -----
    An exception or Ctrl-C in f carries the terms found so far, if any, as its attribute
    ``approximation``. Only a checkpoint keeps the samples.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> def f(x):
    ...     return np.cos(2 * np.pi * x @ [812, 0, -377])
    >>> p = ml.recover(f, 3, max_frequency=1000, rng=0)
    >>> p.converged, p.index_set.frequencies.tolist(), p.coefficients.real.round(9).tolist()
    (True, [[-812, 0, 377], [812, 0, -377]], [0.5, 0.5])
    """
    check_function(f)
    box = checked_box(variables, max_frequency)
    rtol = None if rtol is None else check_real("rtol", rtol, at_least=0)
    goal = Goal(rtol, check_real("atol", atol, at_least=0))
    budget = check_int("max_samples", max_samples, 1, 2**62)
    threads, pool = resolve_workers(workers), pool_for(executor)
    points = RecoveryPoints(box, seed_from(rng))
    with ExitStack() as stack:
        store = None
        if checkpoint is not None:
            store = stack.enter_context(Checkpoint(checkpoint, "recover", PROBLEM_KEYS))
            points = points_to_resume(store, points)
        task = Task(f, points, box.variables.dim, bool(vectorized))
        if store is not None:
            store.begin(task, pool, END_OF_PROBES, DEFAULT_RECHECK)
            store.record(points.describe())
        bar = stack.enter_context(progress_bar(progress, "recovering", budget, "samples"))
        sampler = RangeSampler(task, pool, store, bar.update)
        return RecoveryRun(points, sampler, store, goal, budget, threads).run(bar)
