"""Sums of products: the error of each model on functions that are one, or nearly."""

import argparse
import time
from statistics import median

import numpy as np
from suite_functions import CASES, TURN, Array, chain, g34

import multilattice as ml

ANGLE, SIGNED = ml.Periodic(), (-1, 1)
CENTRES = np.random.default_rng(0).uniform(-0.6, 0.6, (3, 6))


def gaussians(x: Array, sharpness: float, sizes: tuple[float, ...] = (1, 0.8, 0.6)) -> Array:
    return np.exp(-sharpness * ((x[:, None] - CENTRES) ** 2).sum(axis=2)) @ sizes


PROBLEMS = {
    "G34, 4 variables": (g34, [ANGLE] * 4, 3030),
    "G34, 8 variables": (g34, [ANGLE] * 8, 1000),
    "splines_10": (CASES["splines_10"].f, [ANGLE] * 10, 3000),
    "7 von Mises densities": (
        lambda x: np.exp(3 * np.cos(TURN * x - np.arange(7)).sum(axis=1)),
        [ANGLE] * 7,
        3000,
    ),
    "3 wide Gaussians": (lambda x: gaussians(x, 0.5), [SIGNED] * 6, 3000),
    "3 narrow Gaussians": (lambda x: gaussians(x, 4), [SIGNED] * 6, 3000),
    "3 Gaussians of both signs": (lambda x: gaussians(x, 1, (1, -0.8, 0.6)), [SIGNED] * 6, 3000),
    "G34 + 1e-3 chain": (lambda x: g34(x) + 1e-3 * chain(x), [ANGLE] * 6, 3000),
    "G34 + 1e-2 wave": (
        lambda x: g34(x) + 1e-2 * np.cos(TURN * x[:, :3] @ [1, 2, -1]),
        [ANGLE] * 6,
        3000,
    ),
    "cosine of a sum": (lambda x: np.cos(1 + x @ np.linspace(0.5, 1, 6)), [SIGNED] * 6, 3000),
}


def measure(name: str, model: str, seed: int) -> tuple[float, float]:
    f, variables, samples = PROBLEMS[name]
    start = time.process_time()
    p = ml.learn(f, variables, rtol=0, max_samples=samples, model=model, rng=seed, workers=1)
    seconds = time.process_time() - start
    x = p.variables.draw(np.random.default_rng(1).random((5000, len(variables))))
    return float(np.linalg.norm(p(x) - f(x)) / np.linalg.norm(f(x))), seconds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--models", nargs="+", default=["auto", "sparse", "products"])
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    print(f"{'median, worst, CPU seconds':28}", *(f"{model:>24}" for model in options.models))
    for name in PROBLEMS:
        cells = []
        for model in options.models:
            runs = [measure(name, model, seed) for seed in range(options.seeds)]
            errors, seconds = zip(*runs, strict=True)
            cells.append(f"{median(errors):10.1e}{max(errors):8.1e}{median(seconds):6.2f}")
        print(f"{name:28}", *cells, flush=True)


if __name__ == "__main__":
    main()
