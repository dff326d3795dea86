"""Turns the runs and the judge's residuals into warnings in plain words."""

from __future__ import annotations

from ..._base.failure_codes import suspected_codes
from ..judge.judge import Judge
from .codes import describe_fitted_codes
from .coverage import describe_coverage
from .regions import describe_failed_regions
from .shortfall import describe_shortfall
from .suspects import describe_disorder, describe_shift, describe_wrong_values

__all__ = ["describe_doubts", "describe_failed_regions", "describe_shortfall"]


def describe_doubts(judge: Judge, *, was_told: bool) -> list[str]:
    """Return the most telling warning about the values, and those about regions without any.

    Only values that were told can be out of order. A run of f reports its own failures.
    """
    assert judge.runs.values is not None
    codes = suspected_codes(judge.runs.values)
    is_repeated = any(len(code.rows) > 1 for code in codes)
    wrong = [] if is_repeated else describe_wrong_values(judge, was_told=was_told)
    wrong = wrong or describe_fitted_codes(judge.runs, codes)
    if not was_told:
        return wrong + describe_coverage(judge.runs)
    # A shift can hide a wrong value by chance, so those come first.
    doubts = wrong or describe_shift(judge) or describe_disorder(judge)
    return doubts + describe_failed_regions(judge.runs) + describe_coverage(judge.runs)
