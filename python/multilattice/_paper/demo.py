"""The demonstration: `learn`, the compact method and the paper's, on one function."""

from __future__ import annotations

import time
from collections.abc import Callable
from functools import partial
from typing import Any, Literal, TypeVar

import numpy as np

from .. import _core
from .._axes.entries import Periodic
from .._designs.construction import compact_lattice, multiple_lattice
from .._designs.index_set import IndexSet
from .._designs.lattice import Lattice, SolverName
from .._fixed.fit import Reconstruction
from .._learning.learn import learn
from .errors.measures import sampling_error, truncation_error
from .errors.tensor_product import TensorProduct
from .published import PaperProblem, published_rows
from .testfunctions import G34

_Result = TypeVar("_Result")
_LEARNING_RUNS: tuple[tuple[Literal["auto", "sparse"], float], ...] = (
    ("sparse", 1e-3),
    ("auto", 1e-7),
)
_STAGES = ("construction", "sampling", "reconstruction")


class _Stopwatch:
    def __init__(self) -> None:
        self.seconds = dict.fromkeys(_STAGES, 0.0)

    def run(self, stage: str, work: Callable[..., _Result], *arguments: Any) -> _Result:
        start = time.perf_counter()
        result = work(*arguments)
        self.seconds[stage] += time.perf_counter() - start
        return result


def _measure(
    f: TensorProduct, cross: IndexSet, construct: Callable[[IndexSet], Lattice], solver: SolverName
) -> dict[str, str]:
    """Take the steps of `approximate` one at a time, to time each."""
    watch = _Stopwatch()
    lattice = watch.run("construction", construct, cross)
    reconstruction = watch.run("reconstruction", Reconstruction, cross, lattice, solver)
    start = 0
    for size in lattice.batch_sizes:
        values = watch.run("sampling", f, watch.run("sampling", lattice.nodes, start, start + size))
        watch.run("reconstruction", reconstruction.add, values)
        start += size
    p = watch.run("reconstruction", reconstruction.finish)
    return {
        "lattices": str(lattice.num_lattices),
        "samples": f"{lattice.num_nodes:,}",
        "samples per frequency": f"{lattice.num_nodes / len(cross):.1f}",
        **{stage: f"{seconds:.3f} s" for stage, seconds in watch.seconds.items()},
        "relative L2 error": f"{sampling_error(p, f):.2e}",
        "error_estimate": "none" if p.error_estimate is None else f"{p.error_estimate:.2e}",
    }


def _learn() -> None:
    f = G34(4)
    variables = dict.fromkeys(("a", "b", "c", "d"), Periodic())
    print("G34 in 4 dimensions, with no frequencies given: learn(f, variables, rtol=...)")
    print(
        f"{'model':>10}{'rtol':>8}{'samples':>10}{'time':>10}{'error_estimate':>16}{'L2 error':>10}"
    )
    points = np.random.default_rng(0).random((10_000, 4))
    for model, rtol in _LEARNING_RUNS:
        start = time.perf_counter()
        p = learn(f, variables, rtol=rtol, model=model, rng=0)
        seconds = time.perf_counter() - start
        error = np.sqrt(np.mean((p(points) - f(points)) ** 2))
        cost = f"{p.num_samples:10,}{seconds:8.2f} s"
        print(f"{model:>10}{rtol:8.0e}{cost}{p.error_estimate:16.2e}{error:10.2e}", flush=True)
    print('G34 is a product of functions of one variable, which "auto" finds out.\n')


def run_demo(refinement: int = 512) -> None:
    """Approximate G34 in four dimensions in each way, and print what that costs and gives."""
    _learn()
    problem = PaperProblem("g34", 4, refinement)
    f = problem.test_function()
    start = time.perf_counter()
    cross = problem.index_set()
    seconds = time.perf_counter() - start
    build = _core.build_info()
    print(f"G34 in 4 dimensions, on the hyperbolic cross of refinement {refinement}")
    print(f"{len(cross):,} frequencies, built in {seconds:.3f} s")
    print(f"{build['fft']}, {build['simd']}, {_core.available_cores()} cores\n", flush=True)

    columns = {
        "compact": _measure(f, cross, partial(compact_lattice, rng=0), "least_squares"),
        "multiple": _measure(f, cross, partial(multiple_lattice, rng=0), "average"),
    }
    for row in published_rows():
        row_problem = PaperProblem(row.function, row.dim, row.refinement)
        if row_problem == problem and row.scheme == "multiple":
            columns["published"] = {
                "samples": f"{row.num_samples:,}",
                "samples per frequency": f"{row.num_samples / len(cross):.1f}",
                "relative L2 error": f"{row.error_l2:.2e}" if row.error_l2 else "",
            }
    print(f"{'':22}" + "".join(f"{name:>13}" for name in columns))
    for label in columns["compact"]:
        cells = "".join(f"{column.get(label, ''):>13}" for column in columns.values())
        print(f"{label:22}{cells}".rstrip())
    print(f"\nNo method can do better than {truncation_error(cross, f):.2e} on these frequencies.")
