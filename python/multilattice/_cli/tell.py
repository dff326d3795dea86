"""`multilattice tell`: add results to a study, all or none, and show what it has found."""

from __future__ import annotations

import dataclasses
import warnings
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._base.checks import as_columns
from .._base.failure_codes import without_codes
from .._files.readers import naming_errors, read_table
from .._files.tables.header import names_in
from .._files.tables.layout import Hints
from .._files.tables.results import Results, study_results
from .._files.tables.runs import RUN_TITLE
from .._files.tables.table import Column, Table
from .._learning.advice.regions import GUESS
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .inputs import report_reading
from .messages import say_warning
from .outputs import beside, reserve, save_to
from .study_file import StudyFile
from .summary import print_summary

# However few digits two values have, they differ if they are this share of the largest apart.
MAX_ROUNDING = 1e-4
ROUGH_ERROR = 0.3
MAX_HEADER_BYTES = 2**16


def tell(arguments: Namespace) -> None:
    file = StudyFile(arguments.study)
    outputs = reserve(
        [] if arguments.output is None else [arguments.output],
        inputs=[arguments.study, *arguments.results],
        force=arguments.force,
    )
    names = file.load().variables.names
    # A pipe may take long, so the tables are read before others are made to wait.
    tables = _read_all(arguments, names)
    # The lock also covers the result, so that an older one never replaces a newer.
    with file.locked():
        learner = file.load()
        before = _contents(learner)
        if (codes := arguments.failure_codes) is not None:
            learner.failure_codes = codes and [*learner.failure_codes, *codes]
        points, readings = learner.points, []
        for name, table in tables.items():
            with naming_errors(name):
                readings.append(_add(learner, points, table, arguments.outputs))
        learner.model = arguments.model or learner.model
        if before != _contents(learner):
            file.save(learner)
        _report_readings([*tables], readings)
        learner.workers = arguments.workers
        result = None if arguments.no_fit else _fit(learner)
        if result is not None:
            for output in outputs:
                save_to(output, result)
    with beside(*outputs):
        print_summary(learner, result, as_json=arguments.json)


def _contents(learner: Learner) -> tuple[object, ...]:
    settings = learner.output_names, learner.model, learner.failure_codes
    return learner.values.tobytes(), learner.num_samples, settings


def _fit(learner: Learner) -> Approximation | None:
    try:
        with warnings.catch_warnings(record=True) as doubts:
            result = learner.approximation
    except ValueError as error:
        say_warning(f"the runs are stored, but there is no result yet: {error}")
        return None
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


def _read_all(arguments: Namespace, names: Sequence[str]) -> dict[str, Table]:
    """A task that was ended before its first run leaves a file without rows among the others."""
    tables, blank = {}, {}
    for name in arguments.results:
        try:
            tables[name] = _read(name, names, arguments)
        except ValueError as error:
            if not _has_no_rows(name):
                raise
            blank[name] = error
    if not tables:
        raise next(iter(blank.values()))
    if blank:
        say_warning(f"left out for having no rows: {', '.join(blank)}")
    return tables


def _has_no_rows(name: str) -> bool:
    path = Path(name)
    if not path.is_file() or path.stat().st_size > MAX_HEADER_BYTES:
        return False
    text = path.read_bytes().strip()
    return len(text.splitlines()) <= 1 and not text[:1].isdigit()


def _read(name: str, names: Sequence[str], arguments: Namespace) -> Table:
    hints = Hints(arguments.decimal, arguments.skip_rows, holes=True, names=(RUN_TITLE, *names))
    with naming_errors(name) as source:
        table = read_table(source, hints)
    if table.cut_line is None:
        return table
    # A wrong value could never be taken back, while a missing one can be told later.
    say_warning(
        f"{source}: line {table.cut_line} is left out, as the file seems cut inside its last "
        "number; if it is whole, end it with a line break and tell it again"
    )
    return dataclasses.replace(
        table, numbers=table.numbers[:-1], line_blocks=(table.lines[:-1].tolist(),)
    )


def _add(
    learner: Learner, points: NDArray[np.float64], table: Table, chosen: list[str] | None
) -> str:
    """Tell the study one table, and return how its columns were read."""
    names, stored = learner.variables.names, learner.values
    table = _with_failed_outputs(table, names, chosen or learner.output_names)
    results = study_results(table, names, points, outputs=chosen, known=learner.output_names)
    told = without_codes(results.values, learner.failure_codes)
    results = dataclasses.replace(results, values=told)
    if not np.isfinite(results.values).any():
        learner.tell(results.values, runs=results.runs)
        return results.reading
    if np.isnan(stored).all():
        count = results.values.shape[1]
        stored = np.full((len(stored), count) if count > 1 else len(stored), np.nan)
    order = _output_order(learner.output_names, stored[0].size, results)
    values = _reconciled(
        as_columns(stored), results.runs, results.values[:, order], results.rounding[:, order]
    )
    learner.tell(values.reshape(-1, *stored.shape[1:]), runs=results.runs)
    learner.output_names = learner.output_names or results.output_names
    return results.reading


def _with_failed_outputs(
    table: Table, names: Sequence[str], outputs: Sequence[str] | None
) -> Table:
    """If every run of a file has failed, its columns of values hold no number to know them by."""
    if outputs is not None:
        others = (*table.empty_columns, *table.text_columns)
        found = names_in([column.title for column in others], outputs)
        failed = [others[columns[0]] for columns in found.values()]
    elif len(table.find([*names, RUN_TITLE])) == len(table.columns):
        failed = list(table.empty_columns)
    else:
        return table
    return dataclasses.replace(
        table,
        numbers=np.hstack([table.numbers, np.full((len(table.numbers), len(failed)), np.nan)]),
        columns=(*table.columns, *failed),
        text_columns=tuple(column for column in table.text_columns if column not in failed),
        empty_columns=tuple(column for column in table.empty_columns if column not in failed),
    )


def _output_order(known: Sequence[str] | None, expected: int, results: Results) -> list[int]:
    """Return the file's column for each of the study's outputs."""
    count, titles = results.values.shape[1], results.output_names
    order = list(range(count))
    if known is not None and titles is not None:
        order = [columns[0] for _, columns in sorted(names_in(titles, known).items())]
    if len(order) == count == expected:
        return order
    raise ValueError(
        f"the study's outputs are {', '.join(known) if known else expected}, but this file's are "
        f"{', '.join(titles) if titles else count}; use the same titles, and if there are further "
        "columns of numbers, name the outputs with --outputs"
    )


def _reconciled(
    stored: NDArray[np.inexact],
    runs: NDArray[np.int64],
    values: NDArray[np.inexact],
    rounding: NDArray[np.float64],
) -> NDArray[np.inexact]:
    """Put the earlier value in the place of one that is the same with more or fewer digits."""
    _, first, inverse = np.unique(runs, return_index=True, return_inverse=True)
    known = Table(np.nan_to_num(stored), tuple(map(Column, range(stored.shape[1]))))
    rounded = np.column_stack([known.rounding(n)[runs] for n in range(stored.shape[1])])
    is_new = np.isnan(stored[runs])
    earlier = np.where(is_new, values[first[inverse]], stored[runs])
    rounding = np.maximum(rounding, np.where(is_new, rounding[first[inverse]], rounded))
    largest = np.abs(np.nan_to_num(np.vstack([values, stored]), posinf=0, neginf=0)).max(axis=0)
    with np.errstate(invalid="ignore", over="ignore"):
        allowed = np.minimum(rounding, MAX_ROUNDING * largest) + 1e-14 * np.abs(earlier)
        return np.where(np.abs(values - earlier) <= allowed, earlier, values)


def _report_readings(names: Sequence[str], readings: Sequence[str]) -> None:
    """The files of an array job are all alike, and share a line."""
    alike: dict[str, list[str]] = {}
    for name, reading in zip(names, readings, strict=True):
        alike.setdefault(reading, []).append(name)
    for reading, (first, *rest) in alike.items():
        report_reading(f"{first} and {len(rest):,} more" if rest else first, reading)
