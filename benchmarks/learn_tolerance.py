"""Can "converged" be trusted? Seeded runs on ordinary functions and on ones made to mislead.

The true error is measured at 20,000 fresh points from the variables' distribution. They are
weighted, so that some can lie very near the ends, where a singularity has its error.
"""

import argparse
import itertools
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats
from suite_functions import CASES, TURN, Array, borehole, chain, field, g34

import multilattice as ml

Problem = tuple[Callable[[Array], Array], list[Any]]
ANGLE, UNIT, SIGNED = ml.Periodic(), (0, 1), (-1, 1)


def smooth(x: Array) -> Array:
    return np.exp(np.sin(TURN * x[:, 0]) + 0.5 * np.cos(TURN * x[:, 1:]).mean(axis=1))


def gaussian(x: Array, centre: float, width: float) -> Array:
    return np.exp(-(((x - centre) / width) ** 2).sum(axis=1))


def radius(x: Array) -> Array:
    return np.linalg.norm(x, axis=1)


def of_suite(*names: str) -> dict[str, Problem]:
    return {name: (CASES[name].f, CASES[name].variables) for name in names}


GROUPS: dict[str, dict[str, Problem]] = {
    "periodic": {
        "smooth": (smooth, [ANGLE] * 3),
        "one variable": (g34, [ANGLE]),
        "sharp, one variable": (lambda x: 1 / (1.02 + np.cos(TURN * x[:, 0])), [ANGLE]),
        "differences": (chain, [ANGLE] * 4),
        "five-way interaction": (lambda x: np.sin(TURN * x[:, :5]).prod(axis=1), [ANGLE] * 6),
        "faint interaction": (
            lambda x: np.cos(TURN * x[:, 0]) + 1e-3 * np.sin(2 * TURN * x[:, 1:]).prod(axis=1),
            [ANGLE] * 4,
        ),
        "isolated frequency": (
            lambda x: smooth(x) + 0.01 * np.cos(TURN * x @ [23, -11, 4]),
            [ANGLE] * 3,
        ),
        "every 7th harmonic": (lambda x: smooth(7 * x), [ANGLE] * 2),
        "huge offset": (lambda x: 1e5 + smooth(x), [ANGLE] * 2),
        "tiny scale": (lambda x: 1e-150 * smooth(x), [ANGLE] * 3),
        "narrow peak": (lambda x: np.exp(12 * (np.cos(TURN * x) - 1).sum(axis=1)), [ANGLE] * 2),
        "complex": (lambda x: 1 / (3 - np.exp(1j * TURN * x).sum(axis=1)), [ANGLE] * 2),
        "constant": (lambda x: np.full(len(x), 0.3), [ANGLE] * 3),
        "zero": (lambda x: np.zeros(len(x)), [ANGLE] * 2),
        **of_suite("g34_2", "g34_4"),
    },
    "intervals": {
        "Runge": (lambda x: 1 / (1 + 25 * x[:, 0] ** 2), [SIGNED]),
        "kink": (lambda x: np.abs(x[:, 0] - 0.3) + x[:, 1], [UNIT] * 2),
        "root at an end": (lambda x: np.sqrt(x[:, 0]) * (1 + x[:, 1]), [UNIT] * 2),
        "jump": (lambda x: 1.0 * (x.sum(axis=1) > 0.8), [UNIT] * 2),
        "corner peak": (lambda x: (1 + x @ [1, 0.7, 0.4]) ** -4, [UNIT] * 3),
        "bump": (lambda x: gaussian(x, 0.45, 0.15), [UNIT] * 3),
        "oscillating": (lambda x: np.cos(1 + x @ [9, 6, 3]), [UNIT] * 3),
        "six-way interaction": (lambda x: x.prod(axis=1), [SIGNED] * 6),
        "offset, falling weights": (lambda x: 1e4 + field(x / 2), [SIGNED] * 10),
        **of_suite("ishigami", "otl_circuit", "crank"),
    },
    "distributions": {
        "linear": (lambda x: x @ [1, 2, 3], [stats.norm(), stats.norm(5, 2), stats.logistic()]),
        "exponential": (lambda x: np.exp(x @ [0.4, 0.3, 0.2]), [stats.norm()] * 3),
        "waves": (lambda x: np.sin(x[:, 0] + x[:, 1] / 2), [stats.norm()] * 2),
        "saturating": (lambda x: np.tanh(x[:, 0]) * x[:, 1], [stats.norm(), stats.beta(2, 5)]),
        "kinked normal": (lambda x: np.maximum(x[:, 0] - 1, 0) + x[:, 1], [stats.norm(), UNIT]),
        "loads": (
            lambda x: x[:, 0] / x[:, 1] * x[:, 2],
            [stats.gumbel_r(10, 2), stats.lognorm(0.2), stats.triang(0.3, 1, 2)],
        ),
        "borehole": (
            borehole,
            [
                stats.norm(0.1, 0.0161812),
                stats.lognorm(1.0056, scale=np.exp(7.71)),
                *CASES["borehole"].box[2:],
            ],
        ),
    },
    "products": {
        "nearly a product": (
            lambda x: g34(x) + 1e-4 * np.cos(TURN * (x[:, 0] - 2 * x[:, 2])),
            [ANGLE] * 3,
        ),
        "a product and a faint bump": (
            lambda x: np.exp(x.sum(axis=1)) + 1e-3 * gaussian(x, 0.6, 0.3),
            [UNIT] * 3,
        ),
        "a factor changes sign": (lambda x: np.sin(5 * x - 2).prod(axis=1), [UNIT] * 5),
        "a factor is half zero": (
            lambda x: np.maximum(x[:, 0], 0) ** 3 * np.exp(x[:, 1:].sum(axis=1)),
            [SIGNED] * 4,
        ),
        "all factors are half zero": (
            lambda x: (np.maximum(np.sin(TURN * x), 0) ** 4).prod(axis=1),
            [ANGLE] * 3,
        ),
        "tents": (lambda x: np.maximum(1 - 1.5 * np.abs(x), 0).prod(axis=1), [SIGNED] * 4),
        "peaked": (lambda x: np.exp(2 * np.cos(TURN * x).sum(axis=1)), [ANGLE] * 5),
    },
    "ends": {
        "log of an exponential": (lambda x: np.log(x[:, 0]), [stats.expon()]),
        "log of a Weibull": (lambda x: np.log(x[:, 0]), [stats.weibull_min(0.7)]),
        "root of a beta": (lambda x: np.sqrt(x[:, 0]), [stats.beta(0.5, 2)]),
        "log of a beta, and more": (
            lambda x: np.log(x[:, 0]) + x[:, 1],
            [stats.beta(0.5, 0.5), UNIT],
        ),
        "three logarithms": (
            lambda x: np.log(x).sum(axis=1),
            [stats.expon(), stats.gamma(2), stats.lognorm(1)],
        ),
        "weak pole": (lambda x: x[:, 0] ** -0.25 + x[:, 1], [UNIT] * 2),
        "pole beyond an end": (lambda x: (1 + x[:, 1]) / x[:, 0], [(1e-3, 1), UNIT]),
        "faint logarithm": (lambda x: np.sin(5 * x[:, 0]) + 1e-3 * np.log1p(-x[:, 0]), [UNIT]),
    },
    "points": {
        "root of a distance": (lambda x: np.sqrt(radius(x)), [SIGNED]),
        "cone in two variables": (radius, [SIGNED] * 2),
        "cone in four variables": (radius, [SIGNED] * 4),
        "cone in three of six": (lambda x: radius(x[:, :3]) + x[:, 3:].sum(axis=1), [SIGNED] * 6),
        "sharp peak": (lambda x: np.exp(-2 * radius(x)), [SIGNED] * 4),
        "round peak": (lambda x: 1 / (1 + 10 * radius(x) ** 2), [SIGNED] * 4),
        "cone off the centre": (lambda x: radius(x - [0.5, -0.4]), [SIGNED] * 2),
        "logarithm at a corner": (lambda x: np.log(x.sum(axis=1)), [UNIT] * 2),
        "root of a normal": (lambda x: np.sqrt(radius(x)), [stats.norm()]),
        "periodic logarithm": (lambda x: np.log(np.abs(np.sin(np.pi * x[:, 0] - 1))), [ANGLE]),
    },
}


@dataclass(frozen=True)
class Run:
    converged: bool
    warned: bool
    excess: float  # The true error over the tolerance.
    samples: int
    probes: int


def fresh_points(variables: list[Any], count: int = 20_000) -> tuple[Array, Array]:
    """Return points and their weights. Some probabilities are log-uniform towards 0 and 1."""
    rng, shape = np.random.default_rng(12345), (count, len(variables))
    share, depth = 0.5 / len(variables), np.log(0.5 / 1e-7)
    near = 0.5 * np.exp(-depth * rng.random(shape))
    near = np.where(rng.random(shape) < 0.5, near, 1 - near)
    u = np.where(rng.random(shape) < share, near, rng.random(shape))
    nearest = np.minimum(u, 1 - u)
    weights = 1 / (1 - share + (nearest > 1e-7) * share / (2 * depth * nearest)).prod(axis=1)
    ranges = [
        (entry.low, entry.high) if isinstance(entry, ml.Periodic) else entry for entry in variables
    ]
    columns = [
        entry[0] + (entry[1] - entry[0]) * column if isinstance(entry, tuple) else entry.ppf(column)
        for entry, column in zip(ranges, u.T, strict=True)
    ]
    return np.column_stack(columns), weights / weights.sum()


def run(problem: Problem, rtol: float, seed: int, options: argparse.Namespace) -> Run:
    f, variables = problem
    learner = ml.Learner(variables, model=options.model, rng=seed, workers=options.workers)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        p = learner.run(f, rtol=rtol, max_samples=options.max_samples)
    probes = -sum(b.entry for b in learner._runs.sequence.batches if b.is_probe)
    excess = np.nan
    if p.converged:
        x, weights = fresh_points(variables)
        exact = f(x)
        size = np.abs(exact).max() or 1
        deviation = np.sqrt(weights @ np.abs((exact - weights @ exact) / size) ** 2)
        tolerance = max(rtol * deviation, 2 * np.finfo(float).eps)
        excess = np.sqrt(weights @ np.abs((p(x) - exact) / size) ** 2) / tolerance
    warned = any(issubclass(warning.category, ml.ConvergenceWarning) for warning in caught)
    return Run(bool(p.converged), warned, excess, p.num_samples, probes)


def report(name: str, runs: list[Run]) -> None:
    done = [run for run in runs if run.converged]
    counts = Counter(bound for run in done for bound in (1.5, 3) if run.excess <= bound)
    silent = sum(not run.converged and not run.warned for run in runs)
    worst = max((run.excess for run in done), default=0)
    share = np.median([run.probes / run.samples for run in done] or 0)
    probes = np.median([run.probes for run in done] or 0)
    tally = f"{len(runs):6}{len(done):10}{counts[1.5]:12}{counts[3]:10}"
    print(f"{name:28}{tally}{worst:7.2f}{silent:8}{probes:8.0f}{share:7.0%}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("groups", nargs="*", default=list(GROUPS))
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=4, help="for each function and tolerance")
    parser.add_argument("--max-samples", type=int, default=5000)
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    print(f"{'':28}  runs converged  within 1.5  within 3  worst  silent  probes  share")
    names = [name for problems in GROUPS.values() for name in problems]
    for group in options.groups:
        everything = []
        for name, problem in GROUPS[group].items():
            # A function gets the same seeds whichever groups are chosen.
            seeds = itertools.count(names.index(name) * 10 * options.seeds)
            runs = [
                run(problem, 10.0**-digits, next(seeds), options)
                for digits in range(1, 11)
                for _ in range(options.seeds)
            ]
            report(name, runs)
            everything += runs
        report(f"all {group}".upper(), everything)


if __name__ == "__main__":
    main()
