"""Where a user of `learn` waits: one point at a time, and a series with very many outputs.

Each ratio is measured in one run, in processor time on one thread.
"""

import argparse
import time
import timeit
import warnings
from collections.abc import Callable

import numpy as np
from few_runs_problems import Array
from scipy import stats

import multilattice as ml

KINDS = [(1, 2), stats.norm(1.5, 0.1), ml.Periodic(0, 2 * np.pi)]


def seconds(call: Callable[[], object]) -> float:
    call()
    return min(timeit.repeat(call, timer=time.process_time, number=50, repeat=5)) / 50


def one_point() -> None:
    def f(x: Array) -> Array:
        return np.exp(np.cos(x) @ (0.5 / np.arange(1, x.shape[1] + 1) ** 2))

    print("variables  model     p(x), us  over np.cos(x).sum()  gradient, us  over the same")
    for dim in (30, 120):
        variables, x = KINDS * (dim // 3), np.full(dim, 1.4)
        baseline = seconds(lambda x=x: np.cos(x).sum())
        for model in ("sparse", "products", "kernel"):
            samples = 100 if model == "kernel" else 1000
            p = ml.learn(f, variables, rtol=0, max_samples=samples, model=model, rng=0, workers=1)
            value, slopes = (seconds(lambda g=g, x=x: g(x)) for g in (p, p.gradient))
            print(
                f"{dim:9}  {model:9}{1e6 * value:9.1f}{value / baseline:22.1f}"
                f"{1e6 * slopes:14.1f}{slopes / baseline:15.1f}"
            )


def series() -> None:
    def f(x: Array, times: Array) -> Array:
        rate, damping, size, level = x.T[:, :, np.newaxis]
        return size * np.exp(-damping * times) * np.cos(rate * times) + level * np.sqrt(1 + times)

    costs = []
    for times in (np.array([1.5]), np.linspace(0, 3, 2000)):
        start = time.process_time()
        p = ml.learn(
            lambda x, t=times: f(x, t), [(1, 2)] * 4, rtol=0, max_samples=1000, rng=0, workers=1
        )
        costs.append(time.process_time() - start)
        x = np.random.default_rng(0).uniform(1, 2, (500, 4))
        error = np.std(p(x) - f(x, times)) / np.sqrt(np.mean(f(x, times).var(axis=0)))
        print(f"{len(times):5} outputs  {p.model:9}{costs[-1]:7.2f} s  error {error:.1e}")
    print(f"ratio {costs[1] / costs[0]:.0f}")


def main() -> None:
    jobs = {"point": one_point, "series": series}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=jobs)
    warnings.simplefilter("ignore")
    for job in parser.parse_args().jobs:
        jobs[job]()


if __name__ == "__main__":
    main()
