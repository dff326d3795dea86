"""The comment at the top of an exported file, which is the only place for users' text."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterator

import numpy as np

from ... import _core
from ..._axes.discrete import CategoryAxis, OneLabelAxis
from ..._axes.kinds import Axis
from ..._results.approximation import Approximation

# All but printable ASCII; what ends or opens a comment; trigraphs; a backslash that joins lines.
_UNSAFE = re.compile(r"[^ -~]|(?<=\*)/|(?<=/)\*|(?<=\?)\?|\\(?= *$)")


def comment_lines(p: Approximation, name: str) -> Iterator[str]:
    yield "/*\n"
    for line in _text(p, name):
        safe = _UNSAFE.sub(lambda found: f"\\u{ord(found[0]):04x}", line)
        yield f" * {safe}".rstrip() + "\n"
    yield " */\n"


def _text(p: Approximation, name: str) -> Iterator[str]:
    runs = "" if p.num_samples is None else f" from {p.num_samples:,} runs"
    yield f"void {name}(const double *x, double *y)"
    yield ""
    yield f"A {p.model} model{runs}, written by multilattice {_core.version}."
    yield "It is C99, needs only libm, and may be called from several threads at once."
    if p.had_tolerance and not p.converged:
        yield "The fit did not reach its tolerance."
    yield ""
    yield "Variables:"
    for column, (title, axis) in enumerate(zip(p.variables, p.variables.axes, strict=True)):
        yield f"  x[{column}]  {json.dumps(title)}: {_variable(axis)}"
        if isinstance(axis, CategoryAxis | OneLabelAxis):
            for code, label in zip(axis.label_codes.tolist(), axis.labels, strict=True):
                meaning = "" if label == code else f" for {json.dumps(label)}"
                yield f"      {repr(code).removesuffix('.0')}{meaning}"
    yield ""
    yield from _outputs(p)
    yield ""
    yield "Outside a variable's range it extrapolates, and the errors above do not hold."
    yield "If an x is not finite, or stands for none of its labels, every y is NaN."


def _variable(axis: Axis) -> str:
    low, high = axis.box
    if axis.labels:
        return "a category, one of"
    if axis.is_fixed:
        return f"fixed at {low!r}, whatever x holds"
    if axis.basis.is_periodic:
        return f"periodic, from {low!r} to {high!r}"
    ends = "from {!r} to {!r}".format(*axis.support)
    return f"{axis}, {ends}" if axis.is_random else ends


def _outputs(p: Approximation) -> Iterator[str]:
    shape = p._outputs
    parts = "" if p.is_real else ", each as its real and its imaginary part"
    order = f" (an array of shape {shape}, the last index fastest)" if len(shape) > 1 else ""
    yield f"Outputs{order}{parts}, with the estimated root mean square error:"
    errors = None if p.error_estimate is None else np.ravel(p.error_estimate)
    for i in range(math.prod(shape)):
        place = f"y[{i}]" if p.is_real else f"y[{2 * i}], y[{2 * i + 1}]"
        title = f"{json.dumps(p.output_names[i])}: " if p.output_names else ""
        yield f"  {place}  {title}error {'unknown' if errors is None else f'{errors[i]:.3g}'}"
