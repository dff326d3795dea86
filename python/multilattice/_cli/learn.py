"""`multilattice learn`: run a program once per point, until the approximation is good enough."""

from __future__ import annotations

import functools
from argparse import Namespace

from .._learning.learn import learn
from .learn_table import learn_table
from .program import RunFailed
from .program_runs import approximate_program


def learn_from_either(arguments: Namespace) -> None:
    (_learn_program if arguments.table is None else learn_table)(arguments)


def _learn_program(arguments: Namespace) -> None:
    skips = arguments.on_failure == "skip"
    method = functools.partial(
        learn,
        on_failure=arguments.on_failure,
        failure_codes=arguments.failure_codes,
        model=arguments.model or "auto",
        adaptive=arguments.adaptive,
        recheck=arguments.recheck,
    )
    try:
        approximate_program(arguments, method, keeps_gaps=skips)
    except RunFailed as error:
        if skips:
            raise RuntimeError(f"the runs keep failing: {error}") from error
        raise RuntimeError(
            f"{error}. To go on without such runs, pass --on-failure skip"
        ) from error
