"""The samples that `learn` and SALib's Sobol analysis need for every index to a given accuracy.

It needs `pip install SALib`. An error is the largest over the first-order and total indices, and
the median over the seeds. The second-order indices, which double SALib's samples, are left out of
its runs and included in our errors.
"""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling
from suite_functions import CASES

import multilattice as ml

Array = NDArray[np.float64]
Model = Callable[[Array], Array]

SEEDS = range(5)
# For each model: the accuracy, our budget, and Gauss points per variable for the true indices.
GOALS = {"ishigami": (1e-4, 500, [30] * 3), "borehole": (1e-3, 300, [8, 48, 3, 3, 4, 3, 5, 3])}
BUDGETS = [20, 25, 30, 40, 50, 60, 80, 100, 125, 150, 200, 250, 300, 400, 500]


def true_indices(f: Model, box: Array, orders: list[int]) -> tuple[Array, Array, Array]:
    """Return first-order, total and second-order indices, by a full Gauss grid of the model."""
    nodes, weights = zip(*map(legendre.leggauss, orders), strict=True)
    ticks = [low + (high - low) * (s + 1) / 2 for s, (low, high) in zip(nodes, box, strict=True)]
    grid = np.stack(np.meshgrid(*ticks, indexing="ij"), axis=-1)
    values = f(grid.reshape(-1, len(box))).reshape(orders)
    every = set(range(len(box)))

    def mean(array: Array, axes: set[int]) -> Array:
        for axis in axes:
            array = np.average(array, axis, weights[axis], keepdims=True)
        return array

    centred = values - mean(values, every)

    def closed(group: set[int]) -> float:
        return (mean(mean(centred, every - group) ** 2, group) / mean(centred**2, every)).item()

    first = np.array([closed({i}) for i in every])
    pairs = [[closed({i, j}) - first[i] - first[j] if i != j else 0 for i in every] for j in every]
    return first, np.array([1 - closed(every - {i}) for i in every]), np.array(pairs)


def our_error(f: Model, box: Array, truth: tuple[Array, ...], budget: int, seed: int) -> float:
    indices = ml.learn(f, box, rtol=0, max_samples=budget, rng=seed).sobol_indices()
    found = indices.first_order, indices.total, indices.second_order
    return max(np.abs(a - b).max() for a, b in zip(found, truth, strict=True))


def their_error(f: Model, box: Array, truth: tuple[Array, ...], base: int, seed: int) -> float:
    problem = {"num_vars": len(box), "names": list(range(len(box))), "bounds": box.tolist()}
    values = f(sampling.sample(problem, base, calc_second_order=False, seed=seed))
    with warnings.catch_warnings(action="ignore"):  # One resample has no confidence interval.
        found = analysis.analyze(problem, values, calc_second_order=False, num_resamples=1)
    return max(np.abs(found["S1"] - truth[0]).max(), np.abs(found["ST"] - truth[1]).max())


def main() -> None:
    for name, (accuracy, budget, orders) in GOALS.items():
        f, box = CASES[name].f, np.array(CASES[name].box)
        truth = true_indices(f, box, orders)
        errors = [our_error(f, box, truth, budget, seed) for seed in SEEDS]
        print(f"{name}: from {budget} samples {np.median(errors):.1e}, at worst {max(errors):.1e}")
        for ours in BUDGETS:
            if np.median([our_error(f, box, truth, ours, seed) for seed in SEEDS]) <= accuracy:
                break
        else:
            raise SystemExit(f"{name} is not within {accuracy:g} from {ours} samples")
        for base in 2 ** np.arange(8, 21):
            error = np.median([their_error(f, box, truth, int(base), seed) for seed in SEEDS])
            if error <= accuracy:
                break
        theirs = base * (len(box) + 2)
        print(f"  for {accuracy:g}: {ours} samples; SALib {theirs:,}, with an error of {error:.1e}")


if __name__ == "__main__":
    main()
