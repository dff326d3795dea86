"""`multilattice ask`: start a study or go on with it, and write the points that need a value."""

from __future__ import annotations

from argparse import Namespace

import numpy as np
from numpy.typing import NDArray

from .._axes.variables import Variables
from .._files.tables.runs import RUN_TITLE
from .._files.variables_file import read_variables
from .._learning.learner import Learner
from .commands import row_ranges
from .messages import counted, say
from .outputs import reserve, writing_table
from .study_file import StudyFile
from .variables import report_variables


def ask(arguments: Namespace) -> None:
    file = StudyFile.named(arguments.study)
    (output,) = reserve(
        [arguments.output],
        inputs=[arguments.study, file.name, arguments.variables],
        force=arguments.force,
    )
    variables = None
    if arguments.variables is None:
        file.load()  # A mistyped name gets no lock file.
    else:
        variables = read_variables(arguments.variables, decimal=arguments.decimal)
    with file.locked():
        learner = _open(file, variables, arguments)
        runs, remark = _choose_runs(learner, arguments)
        names, points = learner.variables.names, learner.points
        blocks = (
            np.column_stack([runs[start:stop], points[runs[start:stop]]])
            for start, stop in row_ranges(len(runs), len(names) + 1)
        )
        counter = RUN_TITLE
        while counter in names:
            counter += "_"
        # The points appear only once the study knows of them.
        titles, axes = (counter, *names), learner.variables.axes
        with writing_table(output, len(runs), blocks, titles=titles, numbered=True, axes=axes):
            file.save(learner)
    if variables is not None:
        report_variables(arguments.variables, variables)
    say(f"{file.name}: {remark}")


def _open(file: StudyFile, variables: Variables | None, arguments: Namespace) -> Learner:
    if variables is not None and not file.exists():
        return Learner(variables, model=arguments.model or "auto", rng=arguments.seed)
    learner = file.load_as_started(variables, arguments)
    learner.model = arguments.model or learner.model
    return learner


def _choose_runs(learner: Learner, arguments: Namespace) -> tuple[NDArray[np.intp], str]:
    count = arguments.samples
    if arguments.failed:
        runs = learner.failed[:count]
        if not len(runs):
            raise ValueError("no run has failed, so --failed has nothing to ask for")
        return runs, f"asking again for {counted(len(runs), 'failed run')}"
    missing = len(learner.missing)
    asked = len(learner.ask(count, adaptive=arguments.adaptive))
    runs = learner.missing[-asked:] if arguments.adaptive else learner.missing[:asked]
    if arguments.adaptive or not missing:
        out = f", beside {counted(missing, 'run')} still out" * bool(missing)
        return runs, f"asking for {counted(len(runs), 'new run')}, {runs[0]} to {runs[-1]}{out}"
    return runs, (
        f"asking again for {len(runs):,} of {counted(missing, 'missing run')}; new ones follow "
        "once all have a value or are told as failed, with an empty cell"
    )
