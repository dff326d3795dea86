"""`multilattice info`: describe a saved file, and write a result's report."""

from __future__ import annotations

import sys
import warnings
from argparse import Namespace
from pathlib import Path

from .._base.atomic import atomic_write, write_all
from .._files.archive import kind_of
from .._learning.learner import Learner
from .._results.approximation import Approximation
from ..plot._outputs import output_count
from .fit_study import roughness
from .inputs import load_any
from .messages import counted, listed, say_warning
from .outputs import OutputFile, beside, reserve
from .report import report_page, require_matplotlib
from .summary import print_summary

# Their percentiles take 3 s, and time and memory grow in proportion.
MOST_WITH_PERCENTILES = 10_000


def info(arguments: Namespace) -> None:
    names = [] if arguments.report is None else [arguments.report]
    outputs = reserve(names, inputs=[arguments.file], force=arguments.force)
    if outputs:
        require_matplotlib()
    obj = load_any(arguments.file)
    wants_result = bool(outputs) or arguments.only is not None
    if not isinstance(obj, Approximation) and not wants_result:
        print_summary(obj, as_json=arguments.json)
        return
    if not isinstance(obj, Approximation | Learner):
        raise ValueError(
            f"{arguments.file} is a saved {kind_of(obj)}, but "
            f"{'--report' if outputs else '--only'} needs an approximation or a study"
        )
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)  # They are part of the description.
        result = obj.approximation if isinstance(obj, Learner) else obj
        if arguments.only is not None:
            result = _only(result, arguments.only)
        has_percentiles = result.is_real and output_count(result) <= MOST_WITH_PERCENTILES
        percentiles = result.quantile([0.05, 0.5, 0.95]) if has_percentiles else None
        result.sobol_indices()  # A kernel's are sampled once, and may warn of that.
    doubts = [str(doubt.message).replace("this quantile", "a percentile") for doubt in caught]
    for doubt in doubts:
        say_warning(doubt)
    for output in outputs:
        title = "Result" if arguments.file == "-" else Path(arguments.file).name
        _write(output, report_page(title, result, percentiles, doubts + roughness(result)).encode())
    shown = (obj, result) if isinstance(obj, Learner) else (result,)
    with beside(*outputs):
        print_summary(*shown, as_json=arguments.json, percentiles=percentiles)


def _only(result: Approximation, which: str) -> Approximation:
    names, count = result.output_names or (), output_count(result)
    if which not in names and not (which.isdecimal() and int(which) < count):
        known = listed(names) if names else "numbered from 0"
        raise ValueError(f"--only is {which!r}, but there are {counted(count, 'output')}: {known}")
    return result.output(which if which in names else int(which)) if result._outputs else result


def _write(output: OutputFile, page: bytes) -> None:
    if output.is_standard:
        write_all(sys.stdout.buffer, page)
        return
    with atomic_write(output.claim()) as stream:
        stream.write(page)
