"""Runs that exist already go in, and an approximation comes out."""

from __future__ import annotations

from typing import Any

from numpy.typing import ArrayLike

from .._base.checks import Rng
from .._base.progress import progress_bar
from .._results.approximation import Approximation
from .columns import own_runs
from .learner import Learner

FEWEST_RUNS = 5


def learn_from(
    points: Any,
    values: Any,
    variables: Any = None,
    *,
    failure_codes: ArrayLike = (),
    model: str = "auto",
    rng: Rng = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> Approximation:
    """Fit an approximation to runs that you already have, at any points.

    Parameters
    ----------
    points : array_like of shape (n, dim), data frame or dict of columns
        A row for each of five runs or more. If `variables` has names, columns with titles are
        found by them, and others are ignored. Repeated points count as noise.
    values : array_like of shape (n,) or (n, m), series, data frame or dict of columns
        NaN marks a failed run. Titles name the outputs. A pandas index must be that of `points`.
    variables : list or dict, optional
        As for `learn`. By default a column of numbers is an interval over its range, or is fixed if
        it is constant. One of text, truth values or pandas' categories is `Categorical`.
    failure_codes, model, workers
        As for `learn`.
    rng : int or numpy.random.Generator, optional
        The seed of the study, as for `Learner`.
    progress : bool, optional
        Whether to show how many runs have been fitted. By default that appears on a terminal.

    Returns
    -------
    Approximation
        With an `error_estimate` from runs that were held back.

    Warns
    -----
    UserWarning
        If the runs are too few, if columns are correlated, or if much of a variable has no run,
        since the statistics then describe the model where no run has been. Also if some values
        look wrong, or if failures fill a region.

    Raises
    ------
    ValueError
        If a point has a gap or lies outside the variables, or if the rows do not pair up.

    Examples
    --------
    >>> import numpy as np, multilattice as ml
    >>> a, b = np.random.default_rng(0).random((2, 40))
    >>> p = ml.learn_from({"a": a, "b": b}, a + b**2, rng=0)
    >>> round(float(p({"a": 0.5, "b": 0.5})), 3)
    0.75
    """
    variables, coded, rows, names = own_runs(points, values, variables, FEWEST_RUNS)
    learner = Learner(variables, failure_codes=failure_codes, model=model, rng=rng, workers=workers)
    learner._add(coded, rows, names)
    with progress_bar(progress, "learning", len(coded), "runs") as bar:
        learner._judged(bar.update)
    return learner.approximation
