"""What `learn --command` and `recover` share: a program goes in, and a saved result comes out."""

from __future__ import annotations

import contextlib
from argparse import Namespace
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor

from .._files.variables_file import read_variables
from .._results.approximation import Approximation
from .._sampling.executors import ExecutorPool
from .outputs import beside, reserve, save_to
from .program import Program
from .signals import stopping_cleanly
from .summary import print_summary
from .template import Template
from .variables import report_variables


def approximate_program(
    arguments: Namespace, method: Callable[..., Approximation], *, keeps_gaps: bool = False
) -> None:
    """`method` is `learn` or `recover`, with the arguments that the other lacks filled in."""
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
        keeps_gaps=keeps_gaps,
    )
    report_variables(arguments.variables, variables)
    with stopping_cleanly(), _threads_for(program, arguments.processes) as threads:
        result = method(
            program,
            variables,
            rtol=arguments.rtol,
            atol=arguments.atol,
            max_samples=arguments.max_samples,
            vectorized=False,
            rng=arguments.seed,
            workers=arguments.workers,
            executor=threads,
            checkpoint=arguments.checkpoint,
        )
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
