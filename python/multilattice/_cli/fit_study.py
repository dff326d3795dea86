"""Fit a study's runs, and say if the result is rough."""

from __future__ import annotations

import warnings

import numpy as np

from .._learning.advice.regions import GUESS
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .._results.pooling import yardsticks
from .messages import listed, say_warning

ROUGH_ERROR = 0.3


def fit_study(learner: Learner) -> Approximation:
    with warnings.catch_warnings(record=True) as doubts:
        result = learner.approximation
    for doubt in doubts:
        say_warning(str(doubt.message))
    if all(GUESS in str(doubt.message) for doubt in doubts):  # No other explains a large error.
        for message in roughness(result):
            say_warning(message)
    return result


def roughness(result: Approximation) -> list[str]:
    """A study has no tolerance to miss, and a table of indices looks exact however few its runs."""
    if result.error_estimate is None:
        return []
    errors = np.ravel(result.error_estimate)
    deviations = yardsticks(np.sqrt(np.ravel(result.variance)))
    allowed = ROUGH_ERROR * deviations + 1e-12 * np.abs(np.ravel(result.mean))
    names = result.output_names or [f"output {place}" for place in range(len(errors))]
    rough = [name for name, is_rough in zip(names, errors > allowed, strict=True) if is_rough]
    message = (
        f"the error of {listed(rough)} is above {ROUGH_ERROR:.0%} of the standard deviation, so "
        "the Sobol indices are rough; the runs are too few, or noisy"
    )
    return [message] if rough else []
