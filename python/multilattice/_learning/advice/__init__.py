"""Turns the judge's residuals into warnings in plain words."""

from __future__ import annotations

from ..judge.judge import Judge
from .shortfall import describe_shortfall
from .suspects import describe_disorder, describe_shift, describe_wrong_values

__all__ = ["describe_doubts", "describe_shortfall"]


def describe_doubts(judge: Judge, *, was_told: bool) -> list[str]:
    """Return the most telling warning, if any. Only values that were told can be out of order."""
    # A shift can hide a wrong value by chance, so those come first.
    wrong = describe_wrong_values(judge, was_told=was_told)
    return wrong if wrong or not was_told else describe_shift(judge) or describe_disorder(judge)
