"""`multilattice learn`: run a program once per point, until the approximation is good enough."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

from .._files.variables_file import read_variables
from .._learning.learn import learn
from .._sampling.executors import ExecutorPool
from .learn_table import learn_table
from .outputs import beside, reserve, save_to
from .program import Program, RunFailed
from .signals import stopping_cleanly
from .summary import print_summary
from .template import Template
from .variables import report_variables


def learn_from_either(arguments: Namespace) -> None:
    (_learn_program if arguments.table is None else learn_table)(arguments)


def _learn_program(arguments: Namespace) -> None:
    (output,) = reserve([arguments.output], inputs=[arguments.variables], force=arguments.force)
    names = arguments.outputs
    if names is not None and len(set(names)) < len(names):
        raise ValueError(f"--outputs has {max(names, key=names.count)!r} twice")
    variables = read_variables(arguments.variables, decimal=arguments.decimal)
    program = Program(
        Template(arguments.command, variables),
        timeout=arguments.timeout,
        decimal=arguments.decimal,
        outputs=None if names is None else len(names),
        keeps_gaps=arguments.on_failure == "skip",
    )
    report_variables(arguments.variables, variables)
    try:
        with stopping_cleanly(), _threads_for(program, arguments.processes) as threads:
            result = learn(
                program,
                variables,
                rtol=arguments.rtol,
                atol=arguments.atol,
                max_samples=arguments.max_samples,
                on_failure=arguments.on_failure,
                failure_codes=arguments.failure_codes,
                model=arguments.model or "auto",
                adaptive=arguments.adaptive,
                vectorized=False,
                rng=arguments.seed,
                workers=arguments.workers,
                executor=threads,
                checkpoint=arguments.checkpoint,
                recheck=arguments.recheck,
            )
    except RunFailed as error:
        if arguments.on_failure == "skip":
            raise RuntimeError(f"the runs keep failing: {error}") from error
        raise RuntimeError(
            f"{error}. To go on without such runs, pass --on-failure skip"
        ) from error
    if names is not None:
        result = result.with_output_names(names)
    save_to(output, result)
    with beside(output):
        print_summary(result, as_json=arguments.json)


class _UnqueuedPool(ExecutorPool):
    """A run starts only once the one before it is stored, so a kill costs one per process."""

    def capacity(self) -> int:
        return self._workers


@contextlib.contextmanager
def _threads_for(program: Program, count: int) -> Iterator[ExecutorPool]:
    """Each thread waits for one run. However the block ends, no run outlives it."""
    threads = ThreadPoolExecutor(count)
    try:
        yield _UnqueuedPool(threads)
    finally:
        program.stop()
        threads.shutdown(cancel_futures=True)
