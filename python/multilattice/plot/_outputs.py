"""Which output a plot shows, and what it is called."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from .._axes.quantiles import Floats
from .._base.checks import check_int
from .._results.approximation import Approximation
from .._results.pooling import yardsticks
from .._results.sobol import SobolIndices


class _Unchosen(int):
    """The default of `output`. It reads as 0, but only a 0 that is passed insists on that one."""


FIRST: int = _Unchosen(0)


def output_count(source: Approximation | SobolIndices) -> int:
    return math.prod(
        source._outputs if isinstance(source, Approximation) else np.shape(source.total)[1:]
    )


def output_name(source: Approximation | SobolIndices, place: int) -> str:
    if names := _names(source):
        return names[place]
    return f"output {place}" if output_count(source) > 1 else "value"


def chosen_output(output: int | str, source: Approximation | SobolIndices) -> int:
    """By default it is the first, or the one that varies most if the first hardly does."""
    count = output_count(source)
    if output is FIRST and count > 1:
        deviations = _deviations(source)
        is_telling = 0 < deviations[0] >= yardsticks(deviations)[0]
        return 0 if is_telling else int(np.argmax(deviations))
    if not isinstance(output, str):
        return check_int("output", output, 0, count - 1)
    if output not in _names(source):
        raise ValueError(f"output is {output!r}, but no output has this name")
    return _names(source).index(output)


def single_output(approximation: Approximation, output: int | str) -> tuple[Approximation, str]:
    """Return one output as a result with no axis of outputs, and its name."""
    place = chosen_output(output, approximation)
    single = approximation.output(place) if approximation._outputs else approximation
    return single, output_name(approximation, place)


def real_parts(values: NDArray[np.inexact]) -> dict[str, Floats]:
    """Return real values under no name, or both parts of complex ones."""
    if np.iscomplexobj(values):
        return {"real part": values.real, "imaginary part": values.imag}
    return {"": values.real}


def _names(source: Approximation | SobolIndices) -> tuple[str, ...]:
    named = source if isinstance(source, Approximation) else source._known
    return () if named is None else named.output_names or ()


def _deviations(source: Approximation | SobolIndices) -> Floats:
    """They are zero for an output that varies by no more than its rounding."""
    if isinstance(source, Approximation):
        deviations = np.ravel(source._expansion.rough_deviation)
        return deviations * (deviations > source._record.rounding_noise(np.ravel(source.mean)))
    varies = np.reshape(source.total, (len(source.total), -1)).any(axis=0)
    return np.where(varies, 1.0 if source._known is None else source._known.shares.deviation, 0.0)
