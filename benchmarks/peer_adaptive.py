"""Samples and time to a given error, beside Tasmanian's adaptive grids and teneva's TT-cross.

It needs `pip install Tasmanian teneva` (see peer_tasmanian.py). Every method gets one core, and
each peer the setting that reaches the error soonest. Times leave out f and the error measure.
"""

import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from harness import run_sections
from learn_speed import Clocked, seconds_without, spend
from suite_functions import CASES, Array, Case

os.environ["OMP_NUM_THREADS"] = "1"
import Tasmanian
import teneva

TARGETS = {
    "g34_4": 1e-3,
    "chain_6": 1e-3,
    "periodic_field_20": 5e-3,
    "borehole": 1e-5,
    "piston": 5e-4,
}
MOST_SAMPLES, MOST_SECONDS = 50_000, 3
Stage = tuple[int, float, Callable[[Array], Array]]  # Samples, seconds and the stand-in so far.


def ours(case: Case, model: str) -> Iterator[Stage]:
    for samples in np.geomspace(100, MOST_SAMPLES, 19).astype(int):
        seconds, p = spend(case.f, case.variables, samples, model, workers=1)
        yield p.num_samples, seconds, p


def sparse_grid(case: Case, rule: str, kind: str) -> Iterator[Stage]:
    dim = len(case.box)
    if rule == "fourier":
        grid = Tasmanian.makeFourierGrid(dim, 1, 1, "level")
    elif rule == "leja":
        grid = Tasmanian.makeSequenceGrid(dim, 1, 2, "level", rule)
    else:
        grid = Tasmanian.makeGlobalGrid(dim, 1, 2, "level", rule)
    grid.setDomainTransform(np.array(case.box, float))

    def refine(f: Clocked) -> None:
        if grid.getNumLoaded():
            grid.setAnisotropicRefinement(kind, grid.getNumLoaded() // 3, 0)
        if grid.getNumNeeded() < MOST_SAMPLES:
            grid.loadNeededValues(f(grid.getNeededPoints())[:, np.newaxis])

    seconds = 0.0
    while seconds < MOST_SECONDS and grid.getNumNeeded() < MOST_SAMPLES:
        seconds += seconds_without(case.f, refine)[0]
        yield grid.getNumLoaded(), seconds, lambda x: grid.evaluateBatch(x)[:, 0]


def tensor_train(case: Case, size: int) -> Iterator[Stage]:
    low, high = np.transpose(case.box)
    degrees = np.arange(size)

    def basis(u: Array) -> Array:
        if case.angles:
            return np.cos(2 * np.pi * np.outer(u, (degrees + 1) // 2) - np.pi / 2 * (degrees % 2))
        return np.cos(np.outer(np.arccos(2 * u - 1), degrees))

    nodes = degrees / size if case.angles else (1 + np.cos(np.pi * (degrees + 0.5) / size)) / 2
    to_coefficients = np.linalg.inv(basis(nodes))

    def evaluate(cores: list[Array], x: Array) -> Array:
        rows = np.ones((len(x), 1))
        for core, u in zip(cores, ((x - low) / (high - low)).T, strict=True):
            slices = np.tensordot(basis(u) @ to_coefficients, core, (1, 1))
            rows = np.einsum("na,nab->nb", rows, slices)
        return rows[:, 0]

    def cross(f: Clocked, sweeps: int, cache: dict[Any, float]) -> list[Array]:
        start = teneva.rand([size] * len(low), 1, seed=0)
        return teneva.cross(
            lambda i: f(low + nodes[i] * (high - low)),
            start,
            m=MOST_SAMPLES,
            nswp=sweeps,
            cache=cache,
        )

    for sweeps in range(1, 7):
        cache: dict[Any, float] = {}
        seconds, cores = seconds_without(case.f, lambda f, n=sweeps, c=cache: cross(f, n, c))
        yield len(cache), seconds, lambda x, cores=cores: evaluate(cores, x)


def compare() -> None:
    """Five functions of the suite."""
    for name, target in TARGETS.items():
        case = CASES[name]
        rules = ["fourier"] if case.angles else ["leja", "clenshaw-curtis"]
        methods = {
            "sparse": [ours(case, "sparse")],
            "auto": [ours(case, "auto")],
            "Tasmanian": [
                sparse_grid(case, rule, kind)
                for rule in rules
                for kind in ("iptotal", "iphyperbolic", "ipcurved")
            ],
            "teneva": [tensor_train(case, size) for size in (5, 9, 13, 21, 33)],
        }
        for method, settings in methods.items():
            firsts = [
                next(
                    (
                        (seconds, samples)
                        for samples, seconds, p in stages
                        if case.error(p, 300) <= target
                    ),
                    None,
                )
                for stages in settings
            ]
            best = min(filter(None, firsts), default=None)
            outcome = "not reached" if best is None else f"{best[1]:7,} samples{best[0]:8.3f} s"
            print(f"{name:18}{target:6.0e}  {method:10}{outcome}", flush=True)


if __name__ == "__main__":
    run_sections(__doc__, compare)
