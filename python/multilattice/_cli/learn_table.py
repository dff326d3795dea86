"""`multilattice learn --table`: fit the runs that a user has, and keep them as a study."""

from __future__ import annotations

import shlex
from argparse import Namespace

from .._base.atomic import as_path
from .fit_study import fit_study
from .messages import say
from .outputs import beside, reserve, save_to
from .own_tables import OwnTables
from .run_tables import report_readings
from .study_file import study_beside
from .summary import print_summary


def learn_table(arguments: Namespace) -> None:
    path = as_path("the output's name", arguments.output)
    # Standard output and /dev/null have no place beside them.
    is_file = arguments.output != "-" and (path.is_file() or not path.exists())
    study = study_beside(arguments.output)
    outputs = reserve(
        [arguments.output, study] if is_file else [arguments.output],
        inputs=[arguments.variables, *arguments.table],
        force=arguments.force,
    )
    tables = OwnTables(arguments.table, arguments, None)
    learner = tables.new_study()
    learner.failure_codes, learner.workers = arguments.failure_codes or (), arguments.workers
    report_readings(tables.add_to(learner))
    tables.report_variables(learner.variables)
    result = fit_study(learner)
    for output, content in zip(outputs, (result, learner), strict=False):
        save_to(output, content)
    if is_file:
        name = shlex.quote(arguments.output)
        say(
            f"{study} has the runs. To go on: 'multilattice ask {name} --adaptive --samples 20 "
            f"-o more.csv', and with their values 'multilattice tell {name} more.csv'"
        )
    with beside(*outputs):
        print_summary(result, as_json=arguments.json)
