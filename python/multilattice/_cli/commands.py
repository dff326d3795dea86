"""What each command does."""

from __future__ import annotations

import contextlib
import functools
import itertools
import sys
from argparse import Namespace
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._designs.construction import compact_lattice
from .._designs.lattice import Lattice
from .._fixed.approximate import approximate
from .._fixed.design import Design, build_lattice, node_source, points_in, start_reconstruction
from .._fixed.fit import Reconstruction
from .._paper.demo import run_demo
from .._paper.reproduce import reproduce
from .._results.approximation import Approximation
from . import inputs
from .function import NamedFunction, process_pool
from .messages import listed
from .outputs import beside, reserve, save_to, writing_table
from .summary import print_summary

NUMBERS_PER_BLOCK = 2**18
DEFAULT_LEVEL = 0.95


def design(arguments: Namespace) -> None:
    output, nodes = reserve(
        [arguments.output, arguments.nodes],
        inputs=[arguments.frequencies, arguments.lattice],
        force=arguments.force,
    )
    wanted = inputs.read_problem(arguments)
    lattice = _choose_lattice(wanted, arguments)
    chosen = Design(wanted.index_set, wanted.method, lattice, wanted.domain)
    # Refuse now what `fit` would refuse after the user's solver has run.
    start_reconstruction(chosen, None, workers=arguments.workers, progress=None)
    source = node_source(chosen)
    blocks = (
        points_in(chosen.domain, source, start, stop)
        for start, stop in row_ranges(source.num_nodes, source.dim)
    )
    # The nodes appear only once their design is saved.
    with writing_table(nodes, source.num_nodes, blocks):
        save_to(output, chosen)
    with beside(output, nodes):
        print_summary(chosen, as_json=arguments.json)


def fit(arguments: Namespace) -> None:
    (output,) = reserve(
        [arguments.output], inputs=[arguments.design, arguments.values], force=arguments.force
    )
    chosen = inputs.load_kind(arguments.design, "design")
    if chosen.lattice is None and arguments.solver is not None:
        raise ValueError("--solver does not apply to a sparse grid")
    samples = inputs.read_samples(arguments, chosen)
    reconstruction = start_reconstruction(
        chosen, arguments.solver, workers=arguments.workers, progress=None
    )
    reconstruction.require_memory(samples.values[0].size, np.iscomplexobj(samples.values))
    inputs.report_reading(arguments.values, samples.reading)
    if isinstance(reconstruction, Reconstruction):
        reconstruction.add_all(samples.values, samples.name_row)
    else:
        reconstruction.add(samples.values)
    approximation = reconstruction.finish(chosen.domain)
    save_to(output, approximation)
    with beside(output):
        print_summary(approximation, as_json=arguments.json)


def evaluate(arguments: Namespace) -> None:
    if arguments.level is not None and not arguments.error_bars:
        raise ValueError("--level needs --error-bars")
    (output,) = reserve(
        ["-" if arguments.output is None else arguments.output],
        inputs=[arguments.approximation, arguments.points],
        force=arguments.force,
    )
    approximation = inputs.load_kind(arguments.approximation, "approximation")
    points, reading = inputs.read_points(arguments, approximation.variables)
    function = approximation.gradient if arguments.gradient else approximation
    if arguments.error_bars:
        function = functools.partial(_with_bars, approximation, arguments.level or DEFAULT_LEVEL)
    function = functools.partial(function, extrapolate=arguments.extrapolate)
    blocks = (function(points[start:stop]) for start, stop in row_ranges(*points.shape))
    with writing_table(output, len(points), blocks):
        pass
    if approximation.output_names:
        reading += f". The outputs are {listed(approximation.output_names)}"
    if arguments.error_bars:
        percent = 100 * (arguments.level or DEFAULT_LEVEL)
        reading += f". Each row has the values, and then their error bars at {percent:.10g} %"
    inputs.report_reading(arguments.points, reading)


def _with_bars(
    p: Approximation, level: float, x: NDArray[np.float64], *, extrapolate: bool
) -> NDArray[Any]:
    parts = p(x, extrapolate=extrapolate), p.error_bar(x, level, extrapolate=extrapolate)
    return np.hstack([np.reshape(part, (len(x), -1)) for part in parts])


def approximate_function(arguments: Namespace) -> None:
    (output,) = reserve(
        [arguments.output], inputs=[arguments.frequencies, arguments.lattice], force=arguments.force
    )
    wanted = inputs.read_problem(arguments)
    # What the function prints must not mix with the summary.
    with contextlib.redirect_stdout(sys.stderr), process_pool(arguments.processes) as executor:
        approximation = approximate(
            NamedFunction(arguments.function),
            wanted.index_set,
            method=arguments.method,
            lattice=wanted.lattice,
            solver=arguments.solver,
            domain=wanted.domain,
            vectorized=not arguments.pointwise,
            rng=arguments.seed,
            workers=arguments.workers,
            executor=executor,
            checkpoint=arguments.checkpoint,
            recheck=arguments.recheck,
        )
    save_to(output, approximation)
    with beside(output):
        print_summary(approximation, as_json=arguments.json)


def demo(arguments: Namespace) -> None:
    run_demo(arguments.refinement)


def reproduce_paper(arguments: Namespace) -> None:
    report = reproduce(
        arguments.output,
        budget=arguments.budget,
        figures=arguments.figure,
        force=arguments.force,
        workers=arguments.workers,
    )
    print(report)


def _choose_lattice(wanted: Design, arguments: Namespace) -> Lattice | None:
    options = {"rng": arguments.seed, "workers": arguments.workers, "progress": None}
    if arguments.oversampling is None:
        return wanted.lattice or build_lattice(wanted.index_set, wanted.method, **options)
    if wanted.method != "compact" or wanted.lattice is not None:
        raise ValueError("--oversampling applies only to the method 'compact', without --lattice")
    return compact_lattice(wanted.index_set, oversampling=arguments.oversampling, **options)


def row_ranges(rows: int, columns: int) -> Iterator[tuple[int, int]]:
    return itertools.pairwise([*range(0, rows, NUMBERS_PER_BLOCK // columns), rows])
