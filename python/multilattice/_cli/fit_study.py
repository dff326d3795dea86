"""Fit a study's runs, and say if the result is rough."""

from __future__ import annotations

import warnings

import numpy as np

from .._learning.advice.regions import GUESS
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .messages import say_warning

ROUGH_ERROR = 0.3


def fit_study(learner: Learner) -> Approximation:
    with warnings.catch_warnings(record=True) as doubts:
        result = learner.approximation
    for doubt in doubts:
        say_warning(str(doubt.message))
    if all(GUESS in str(doubt.message) for doubt in doubts):  # No other explains a large error.
        _warn_if_rough(result)
    return result


def _warn_if_rough(result: Approximation) -> None:
    """A study has no tolerance to miss, and a table of indices looks exact however few its runs."""
    errors = np.ravel(np.asarray(result.error_estimate))
    allowed = ROUGH_ERROR * np.sqrt(np.ravel(result.variance)) + 1e-12 * np.abs(
        np.ravel(result.mean)
    )
    names = result.output_names or [f"output {place}" for place in range(len(errors))]
    rough = [name for name, is_rough in zip(names, errors > allowed, strict=True) if is_rough]
    if rough:
        say_warning(
            f"the error of {', '.join(rough[:10])} is above {ROUGH_ERROR:.0%} of the standard "
            "deviation, so the Sobol indices are rough; the runs are too few, or noisy"
        )
