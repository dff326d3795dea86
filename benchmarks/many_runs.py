"""Many noisy runs in ten variables: the error from the clean function, time and memory.

The noise and the errors are shares of the function's deviation.
"""

import argparse
import resource
import time

import numpy as np
from few_runs_problems import Array, relative_error

import multilattice as ml

RATES = 1 / np.arange(1, 11)


def friedman(x: Array) -> Array:
    return 10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + x[:, 3:5] @ [10, 5]


FUNCTIONS = {
    "Friedman": friedman,
    "ridge": lambda x: np.tanh(2 * (x - 0.5) @ RATES) + 0.3 * x[:, 8] * x[:, 9],
    "fraction": lambda x: np.sin(2 * x[:, 0] + x[:, 1]) / (1 + x @ RATES[::-1]),
    "distance": lambda x: np.sqrt(0.1 + (x - 0.3) ** 2 @ RATES),
    "chain": lambda x: np.sin(2 * x[:, 1:] * x[:, :-1]) @ np.sqrt(RATES[1:]),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=FUNCTIONS)
    parser.add_argument("--runs", type=int, default=50_000)
    parser.add_argument("--noise", type=float, default=0.05)
    parser.add_argument("--model", default="auto")
    options, rng = parser.parse_args(), np.random.default_rng(0)
    for name in options.names:
        f, x, fresh = FUNCTIONS[name], rng.random((options.runs, 10)), rng.random((5000, 10))
        clean = f(x)
        values = clean + options.noise * clean.std() * rng.normal(size=len(x))
        start = time.perf_counter()
        p = ml.learn_from(x, values, [(0, 1)] * 10, model=options.model, rng=0)
        seconds, peak = time.perf_counter() - start, resource.getrusage(resource.RUSAGE_SELF)[2]
        print(
            f"{name:10}{p.model:10}error {relative_error(p(fresh), f(fresh)):.2e}  estimate "
            f"{p.error_estimate / clean.std():.2e}{seconds:6.1f} s  peak {peak / 2**20:.2f} GiB"
        )


if __name__ == "__main__":
    main()
