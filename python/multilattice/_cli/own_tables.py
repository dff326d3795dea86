"""Tables of runs that were never asked for, and how they start or join a study."""

from __future__ import annotations

from argparse import Namespace
from collections.abc import Sequence

import numpy as np

from .._axes.variables import Variables
from .._base.checks import as_columns
from .._base.failure_codes import without_codes
from .._files.readers import naming_errors
from .._files.tables.known_runs import known_runs
from .._files.tables.own_runs import ColumnChoice, OwnRuns, variables_over
from .._files.variables_file import read_variables
from .._learning.learner import Learner
from .messages import counted, say
from .run_tables import output_order, read_runs
from .variables import report_variables

# Whole numbers with so few values are probably counts or codes.
FEW_VALUES = 12


class OwnTables:
    """`declared` has the variables of --variables, if that was given."""

    def __init__(self, files: Sequence[str], arguments: Namespace, study: Learner | None) -> None:
        self._arguments, self.declared = arguments, None
        if arguments.variables is not None:
            self.declared = read_variables(arguments.variables, decimal=arguments.decimal)
        self._variables = self.declared if study is None else study.variables
        choice = ColumnChoice(
            arguments.outputs or (study and study.output_names) or (),
            arguments.inputs or (),
            arguments.categories or (),
            arguments.ignore or (),
        )
        titles = [title for columns in choice for title in columns]
        self._tables: dict[str, OwnRuns] = {}
        for name, table in read_runs(files, arguments, self._variables, own=titles).items():
            with naming_errors(name):
                runs = self._tables[name] = OwnRuns(table, choice, self._variables)
            if self._variables is None and all(c.title for c in runs.inputs.values()):
                choice = choice._replace(inputs=[*runs.inputs], categories=runs.categories)
        if self._variables is None and len({(*t.inputs,) for t in self._tables.values()}) > 1:
            raise ValueError("the tables have different inputs; name them with --inputs")

    def new_study(self) -> Learner:
        """Without --seed, the same tables still give the same result."""
        variables = self._variables or variables_over([*self._tables.values()])
        arguments = self._arguments
        return Learner(variables, model=arguments.model or "auto", rng=arguments.seed or 0)

    def add_to(self, learner: Learner) -> dict[str, str]:
        """Add the runs that the study lacks, and say how each table was read."""
        if not {*next(iter(self._tables.values())).inputs} <= {*learner.variables}:
            raise ValueError("another command has started the study meanwhile; try again")
        readings = {}
        for name, runs in self._tables.items():
            with naming_errors(name):
                readings[name] = f"{runs.reading}. {_add(learner, runs)}"
        return readings

    def report_variables(self, variables: Variables) -> None:
        """Show the variables of a new study."""
        report_variables(self._arguments.variables or next(iter(self._tables)), variables)
        if self.declared is not None:
            return
        first = next(iter(self._tables.values()))
        for name in first.stepped(FEW_VALUES):
            say(
                f"{name} has only a few whole numbers, but is taken to have all values in between; "
                "if it has not, name it with --categories, or give --variables"
            )


def _add(learner: Learner, runs: OwnRuns) -> str:
    points = runs.points(learner.variables)
    values = without_codes(runs.values, learner.failure_codes)
    stored, count = learner.values, values.shape[1]
    if np.isnan(stored).all():
        stored = np.full((len(stored), count) if count > 1 else len(stored), np.nan)
    width = int(np.prod(stored.shape[1:]))
    values = values[:, output_order(learner.output_names, width, runs.output_names, count)]
    places, is_news = known_runs(learner.points, stored.reshape(-1, width), points, values)
    is_news |= np.isin(places, learner.missing)
    is_own, values = places < 0, values.reshape(-1, *stored.shape[1:])
    if is_news.any():
        learner.tell(values[is_news], runs=places[is_news])
    learner.add(points[is_own], values[is_own])
    if np.isfinite(values).any():
        learner.output_names = learner.output_names or runs.output_names
    failed = np.count_nonzero(np.isnan(as_columns(values)[is_own | is_news]).any(axis=1))
    counts = {
        "of them failed": failed,
        "of them asked for or failed before": np.count_nonzero(is_news),
        "more in the study already": np.count_nonzero(~is_own & ~is_news),
    }
    taken = f"Took {counted(int(np.count_nonzero(is_own | is_news)), 'run')}"
    return ", ".join([taken, *(f"{n:,} {what}" for what, n in counts.items() if n)])
