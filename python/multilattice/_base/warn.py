"""Warnings that point at the user's line, however deep in the package they arise."""

from __future__ import annotations

import sys
import warnings


class ConvergenceWarning(UserWarning):
    """A run has ended short of its tolerance. The message says why.

    Examples
    --------
    >>> import warnings, multilattice as ml
    >>> with warnings.catch_warnings(action="ignore", category=ml.ConvergenceWarning):
    ...     p = ml.learn(lambda x: abs(x[:, 0]), [(-1, 1)], rtol=1e-9, max_samples=100, rng=0)
    >>> p.converged
    False
    """


def warn(message: str, category: type[Warning] = UserWarning) -> None:
    """Warn in the name of the nearest caller outside multilattice."""
    level, frame = 1, sys._getframe()
    while frame.f_back is not None:
        if frame.f_globals.get("__name__", "").split(".")[0] not in ("multilattice", "contextlib"):
            break
        level, frame = level + 1, frame.f_back
    warnings.warn(message, category, stacklevel=level)
