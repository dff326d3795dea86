"""A function and a tolerance go in, and an approximation with its frequencies comes out."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Rng, check_int
from .._results.approximation import Approximation
from .._sampling.checkpoint import Checkpoint
from .._sampling.recheck import DEFAULT_RECHECK
from .learner import Learner
from .options import DEFAULT_MAX_SAMPLES, DEFAULT_RTOL, OnFailure, RunOptions
from .storage import PROBLEM_KEYS


def learn(
    f: Callable[..., Any],
    variables: Any,
    *,
    rtol: float = DEFAULT_RTOL,
    atol: float = 0.0,
    max_samples: int = DEFAULT_MAX_SAMPLES,
    on_failure: OnFailure = "raise",
    failure_codes: ArrayLike = (),
    model: str = "auto",
    adaptive: bool = False,
    vectorized: bool = True,
    rng: Rng = None,
    workers: int | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    recheck: int = DEFAULT_RECHECK,
    progress: bool | None = None,
) -> Approximation:
    """Sample a function until an approximation meets a tolerance, and return that.

    Parameters
    ----------
    f : callable
        Takes an ``(n, dim)`` array of points and returns ``(n,)`` real or complex values, or
        ``(n, m)`` for m outputs. It is called many times, on chunks of any length from 1 on.
    variables : list, dict or array_like of shape (dim, 2)
        For each column of the points an interval ``(low, high)``, a `Periodic`, a SciPy
        distribution, a `Categorical` or a fixed number. A dict's keys are the names.
    rtol, atol : float
        The run has converged when fresh points confirm an L2 error of at most
        ``atol + rtol * sqrt(variance)`` for every output. If both are 0, it spends its budget.
        Among more than eight outputs, that root counts as at least a tenth of the ninth largest.
    max_samples : int
        The most points at which f is called, with failed, repeated and stored ones.
    on_failure : {"raise", "skip"}
        What an exception in f, NaN or infinity does. "skip" leaves that point out, and warns once.
    failure_codes : number or list of numbers
        Values such as -9999 by which f says that it has failed. Each counts as NaN in its output.
    model : {"auto", "sparse", "products", "kernel"}
        A sparse set of frequencies, a sum of products of functions of one variable, a Gaussian
        process, or for each output whichever predicts unseen samples best.
    adaptive : bool
        Whether the fit so far chooses each batch of points, which pays for a few hundred runs.
    vectorized : bool
        If false, f takes one point of shape ``(dim,)`` and returns a number or ``(m,)`` values.
    rng : int or numpy.random.Generator, optional
        Seeds the points.
    workers : int, optional
        Threads for the fit; by default every usable core. They never call f, and change no result.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        Where to run f. By default it runs in the calling thread.
    checkpoint : path, optional
        A folder that keeps the seed and every finished sample. A rerun, also with a tighter
        tolerance or a larger budget, goes on from them, whatever `rng` is.
    recheck : int
        At how many stored points a rerun calls f again, to make sure that it has not changed.
        These calls are not samples. 0 trusts the checkpoint.
    progress : bool, optional
        Whether to show the samples and the error. By default they appear on a terminal.

    Returns
    -------
    Approximation
        With `converged`, `error_estimate` and `history`.

    Warns
    -----
    ConvergenceWarning
        If the budget is spent, or the error stops falling, short of the tolerance.
    UserWarning
        If skipped failures fill a region, or if a value looks like a code for a failed run.

    Raises
    ------
    ValueError
        If f returns a wrong shape, or NaN or infinity unless they are skipped, or if the
        checkpoint belongs to other variables or another function.
    BlockingIOError
        If another run is using the checkpoint.

    Notes
    -----
    Without a checkpoint, an exception or Ctrl-C carries the finished samples as its attribute
    ``learner``, whose `Learner.run` goes on from them.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> def f(x):
    ...     return np.cos(x[:, 0]) * np.exp(x[:, 1])
    >>> p = ml.learn(f, [ml.Periodic(0, 2 * np.pi), (0, 1)], rtol=1e-8, rng=0)
    >>> p.converged, round(float(p([0.0, 1.0])), 5)
    (True, 2.71828)
    """
    options = RunOptions(
        f, rtol, atol, max_samples, on_failure, adaptive, vectorized, executor, progress
    )
    recheck = check_int("recheck", recheck, 0)
    learner = Learner(variables, failure_codes=failure_codes, model=model, rng=rng, workers=workers)
    if checkpoint is None:
        try:
            return learner._run(options, None)
        except BaseException as error:
            if learner.num_samples:
                vars(error).setdefault("learner", learner)
            raise
    with Checkpoint(checkpoint, "learn", PROBLEM_KEYS) as store:
        return learner._resume(options, store, recheck)
