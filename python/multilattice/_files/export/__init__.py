"""`export`: a result as one C file.

The code is the same for every result, and is in the folder c. The modules here turn a result's
stored arrays, which docs/formats.md explains, into its tables.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from string import Template
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._axes.discrete import CategoryAxis, OneLabelAxis
from ..._base.atomic import PathLike, as_path, atomic_write
from ..._results.approximation import Approximation
from .comment import comment_lines
from .kernel import kernel_tables
from .names import checked_name, name_from_stem
from .series import product_tables, sparse_tables
from .source import CSource, template

_TABLES = {"sparse": sparse_tables, "products": product_tables, "kernel": kernel_tables}
# Doubles. This is half of the smallest common stack of a thread, musl's.
_MOST_ON_STACK = 8192


def export(p: Approximation, path: PathLike, *, name: str | None = None) -> str:
    """Write an approximation as one C99 file with ``void NAME(const double *x, double *y)``.

    The file needs only libm, and begins with a comment that lists the variables, the outputs and
    their errors. The function gives what ``p(x, extrapolate=True)`` gives, with a complex output as
    its real and its imaginary part. Where `x` is not finite or stands for no label, it gives NaN.

    Parameters
    ----------
    p : Approximation
        The surrogate.
    path : str or path-like
        An existing file is replaced only once the new one is complete.
    name : str, optional
        Of the function. By default it is the file's stem, which is mended, with a warning, if C
        cannot have it.

    Returns
    -------
    str
        The function's name.

    Raises
    ------
    ValueError
        If C cannot have `name`, or the file would hold more than four million numbers.

    Examples
    --------
    >>> import multilattice as ml
    >>> p = ml.Approximation([[0], [1]], [2, 1], variables={"load": (0, 4)})
    >>> ml.export(p, "stress.c")
    'stress'
    """
    if not isinstance(p, Approximation):
        raise TypeError(f"p must be an Approximation, not {type(p).__name__}")
    target = as_path("path", path)
    name = name_from_stem(target.stem) if name is None else checked_name(name)
    lines = c_lines(p, name)
    with atomic_write(target) as stream:
        stream.writelines(lines)
    return name


def c_lines(p: Approximation, name: str) -> Iterator[bytes]:
    """Return the file in pieces. Whatever is refused is refused before the first."""
    source, parts = CSource(name), 1 if p.is_real else 2
    source.include("inputs")
    source.require_room(num_values := parts * math.prod(p._outputs))
    inputs = [
        (len(axis.labels), source.doubles("codes", np.sort(axis.label_codes)))
        if isinstance(axis, CategoryAxis | OneLabelAxis)
        else (0, 0)
        for axis in p.variables.axes
    ]
    calls, work = [], 0
    for model, state, outputs in _models(p._state(), num_values // parts):
        table, doubles = _TABLES[model](source, p.variables, state, parts * outputs)
        calls.append(f"ml_add_{model}({table.name}, point, point + {p.dim}, y);")
        work = max(work, p.dim + doubles)
    is_small = work <= _MOST_ON_STACK
    code = Template(template("function")).safe_substitute(
        inputs=source.structs("input", inputs).name,
        dim=p.dim,
        num_values=num_values,
        calls="\n    ".join(calls),
        take_memory=f"point[{work}]" if is_small else f"*point = malloc({work} * sizeof(double))",
        has_memory="" if is_small else "point && ",
        free_memory="" if is_small else "\n  free(point);",
    )
    header = "" if is_small else "#include <stdlib.h>\n"
    function = "\n" + source.renamed(code).replace("$name", name)
    lines = itertools.chain(comment_lines(p, name), [header], source.lines(), [function])
    return (line.encode("ascii") for line in lines)


def _models(
    state: Mapping[str, Any], count: int
) -> Iterator[tuple[str, Mapping[str, Any], NDArray[np.intp]]]:
    """Yield each model, its own arrays, and the flat numbers of its outputs."""
    if state["model"] != "mixed":
        yield state["model"], state, np.arange(count)
        return
    for number, model in enumerate(state["parts"].tolist()):
        own = {k.removeprefix(f"{model}_"): v for k, v in state.items() if k.startswith(model)}
        yield model, own | {"is_real": state["is_real"]}, np.flatnonzero(state["owners"] == number)
