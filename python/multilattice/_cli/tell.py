"""`multilattice tell`: add results to a study, all or none, and show what it has found."""

from __future__ import annotations

import dataclasses
from argparse import Namespace
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .._base.checks import as_columns
from .._base.failure_codes import without_codes
from .._files.readers import naming_errors
from .._files.tables.header import names_in
from .._files.tables.labels import with_codes
from .._files.tables.results import study_results
from .._files.tables.runs import RUN_TITLE
from .._files.tables.table import Column, Table
from .._learning.learner import Learner
from .._results.approximation import Approximation
from .fit_study import fit_study
from .messages import say, say_warning
from .outputs import OutputFile, beside, reserve, save_to
from .own_tables import OwnTables
from .run_tables import output_order, read_runs, report_readings
from .study_file import StudyFile
from .summary import print_summary

# However few digits two values have, they differ if they are this share of the largest apart.
MAX_ROUNDING = 1e-4


def tell(arguments: Namespace) -> None:
    file = StudyFile.named(arguments.study)
    for option in ("variables", "seed", "inputs", "ignore", "categories"):
        if getattr(arguments, option) is not None and not arguments.add:
            raise ValueError(f"--{option} applies only with --add")
    outputs = _reserve(file, arguments)
    # A pipe may take long, so the tables are read before others are made to wait.
    if arguments.add:
        own = OwnTables(arguments.results, arguments, file.load() if file.exists() else None)
    else:
        tables = read_runs(arguments.results, arguments, file.load().variables)
    # The lock also covers the result, so that an older one never replaces a newer.
    with file.locked():
        is_new = arguments.add and not file.exists()
        if is_new:
            learner = own.new_study()
        else:
            learner = file.load_as_started(own.declared if arguments.add else None, arguments)
        before = _contents(learner)
        if (codes := arguments.failure_codes) is not None:
            learner.failure_codes = codes and [*learner.failure_codes, *codes]
        readings = own.add_to(learner) if arguments.add else _tell_all(learner, tables, arguments)
        learner.model = arguments.model or learner.model
        if is_new or before != _contents(learner):
            file.save(learner)
        report_readings(readings)
        if is_new:
            own.report_variables(learner.variables)
        learner.workers = arguments.workers
        result = None if arguments.no_fit else _fit(learner)
        if result is not None:
            for output in outputs:
                save_to(output, result)
            if file.name != arguments.study and arguments.output is None:
                say(f"{arguments.study} is brought up to date, and {file.name} has the runs")
    with beside(*outputs):
        print_summary(learner, result, as_json=arguments.json)


def _reserve(file: StudyFile, arguments: Namespace) -> list[OutputFile]:
    """A result that stands for its study is brought up to date, unless -o names another."""
    name, force = arguments.output, arguments.force
    if file.name != arguments.study and name in (None, arguments.study):
        name, force = arguments.study, True
    inputs = [file.name, arguments.variables, *arguments.results]
    return reserve([] if name is None else [name], inputs=inputs, force=force)


def _tell_all(learner: Learner, tables: dict[str, Table], arguments: Namespace) -> dict[str, str]:
    points, readings = learner.points, {}
    for name, table in tables.items():
        with naming_errors(name):
            readings[name] = _tell(learner, points, table, arguments.outputs)
    return readings


def _fit(learner: Learner) -> Approximation | None:
    try:
        return fit_study(learner)
    except ValueError as error:
        say_warning(f"the runs are stored, but there is no result yet: {error}")
        return None


def _contents(learner: Learner) -> tuple[object, ...]:
    settings = learner.output_names, learner.model, learner.failure_codes
    return learner.values.tobytes(), learner.num_samples, settings


def _tell(
    learner: Learner, points: NDArray[np.float64], table: Table, chosen: list[str] | None
) -> str:
    """Tell the study one table, and return how its columns were read."""
    names, stored = learner.variables.names, learner.values
    table = with_codes(table, learner.variables)
    table = _with_failed_outputs(table, names, chosen or learner.output_names)
    results = study_results(
        table,
        names,
        points,
        outputs=chosen,
        known=learner.output_names,
        kinds=learner.variables.axes,
    )
    told = without_codes(results.values, learner.failure_codes)
    results = dataclasses.replace(results, values=told)
    if not np.isfinite(results.values).any():
        learner.tell(results.values, runs=results.runs)
        return results.reading
    if np.isnan(stored).all():
        count = results.values.shape[1]
        stored = np.full((len(stored), count) if count > 1 else len(stored), np.nan)
    order = output_order(
        learner.output_names, stored[0].size, results.output_names, results.values.shape[1]
    )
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
