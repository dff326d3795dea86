"""How often the warning about own runs comes for sound designs, and for faulty ones."""

import time
import warnings
from collections.abc import Callable

import numpy as np
from harness import run_sections
from numpy.typing import NDArray
from scipy import stats

from multilattice._axes.variables import as_variables
from multilattice._learning.advice.coverage import describe_spread

Array = NDArray[np.float64]
Rng = np.random.Generator
RUNS = (5, 10, 16, 32, 50, 100, 256, 1000, 10_000, 100_000)
DIMS = (1, 2, 3, 5, 8, 10, 20, 50, 100)
DESIGNS: dict[str, Callable[[int, int, Rng], Array]] = {
    "random": lambda n, dim, rng: rng.random((n, dim)),
    "Latin hypercube": lambda n, dim, rng: stats.qmc.LatinHypercube(dim, seed=rng).random(n),
    "Sobol": lambda n, dim, rng: stats.qmc.Sobol(dim, seed=rng).random(n),
}


def warns(points: Array, *, from_ranges: bool = False) -> bool:
    ends = np.column_stack([points.min(axis=0), points.max(axis=0)])
    variables = as_variables(ends if from_ranges else [(0, 1)] * points.shape[1])
    return bool(describe_spread(variables, points))


def false_alarms() -> None:
    """The share of sound designs with a warning. Every second one has its ranges as variables."""
    rng = np.random.default_rng(0)
    for name, design in DESIGNS.items():
        print(f"{name:16}", *(f"{dim:5}" for dim in DIMS), "variables")
        rates = np.zeros((len(RUNS), len(DIMS)))
        for row, n in zip(rates, RUNS, strict=True):
            for place, dim in enumerate(DIMS):
                trials = range(40 if n * dim <= 2000 else 6 if n < 10_000 else 2)
                row[place] = np.mean(
                    [warns(design(n, dim, rng), from_ranges=t % 2 == 1) for t in trials]
                )
            print(f"{n:11} runs", *(f"{rate:5.2f}" for rate in row))
        print(f"mean {rates.mean():.2%}")


def _correlated(rho: float) -> Callable[[Array], Array]:
    def fault(x: Array) -> Array:
        z = stats.norm.ppf(x[:, :2])
        return np.column_stack([stats.norm.cdf(z @ [(1 - rho**2) ** 0.5, rho]), x[:, 1:]])

    return fault


def _one_at_a_time(x: Array) -> Array:
    return np.where(np.arange(len(x))[:, np.newaxis] % 5 == np.arange(5), x, 0.45)


FAULTS: dict[str, Callable[[Array], Array]] = {
    "a copy": lambda x: x[:, [0, 0, 2, 3, 4]],
    "correlation 0.9": _correlated(0.9),
    "correlation 0.5": _correlated(0.5),
    "shares of a sum": lambda x: x / x.sum(axis=1, keepdims=True),
    "a parabola": lambda x: np.column_stack([(2 * x[:, 1] - 1) ** 2, x[:, 1:]]),
    "one at a time": _one_at_a_time,
    "half a range": lambda x: x * [0.5, 1, 1, 1, 1],
    "80 % of a range": lambda x: x * [0.8, 1, 1, 1, 1],
}


def detection() -> None:
    """The share of 40 faulty designs in five variables that get a warning."""
    rng, counts = np.random.default_rng(0), RUNS[:8]
    print(f"{'':16}", *(f"{n:5}" for n in counts), "runs")
    for name, fault in FAULTS.items():
        rates = [np.mean([warns(fault(rng.random((n, 5)))) for _ in range(40)]) for n in counts]
        print(f"{name:16}", *(f"{rate:5.2f}" for rate in rates))


def speed() -> None:
    """A million runs in ten variables, of which none or all leave half their range empty."""
    points = np.random.default_rng(0).random((10**6, 10))
    for name, scale in (("sound", 1), ("faulty", 0.5)):
        scaled, start = scale * points, time.process_time()
        describe_spread(as_variables([(0, 1)] * 10), scaled)
        print(f"{name}: {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "The balance properties")
    run_sections(__doc__, false_alarms, detection, speed)
