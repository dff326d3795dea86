"""Is `error_estimate` honest? It is set against the true error, from 20 to 1,000 runs.

The ordinary functions are of every kind of variable. The hostile ones keep much of their variance
or their error in places that few runs hit. Errors are in standard deviations of the function.
"""

import argparse
import warnings

import numpy as np
from learn_tolerance import GROUPS, UNIT, Problem, fresh_points, radius
from scipy import stats
from suite_functions import CASES, Array

import multilattice as ml

EXACT = 1e-10


def spread(median: float, sigma: float) -> object:
    return stats.lognorm(sigma, scale=median)


def dose(x: Array) -> Array:
    """The concentration six hours after an oral dose, in a model of one compartment."""
    absorption, clearance, volume, amount = x.T
    loss = clearance / volume
    return (
        amount
        / volume
        * absorption
        * (np.exp(-6 * loss) - np.exp(-6 * absorption))
        / (absorption - loss)
    )


def resonance(x: Array) -> Array:
    mass, stiffness, damping, frequency = x.T
    return 1 / np.hypot(stiffness - mass * frequency**2, damping * frequency)


FURTHER: dict[str, Problem] = {
    "one of eight": (lambda x: x[:, 0], [UNIT] * 8),
    "two of thirty": (lambda x: x[:, 0] + x[:, 1] ** 2, [UNIT] * 30),
    "Friedman": (
        lambda x: (
            10 * np.sin(np.pi * x[:, 0] * x[:, 1]) + 20 * (x[:, 2] - 0.5) ** 2 + x[:, 3:5] @ [10, 5]
        ),
        [UNIT] * 10,
    ),
    "cantilever": (
        lambda x: np.hypot(x[:, 1] / 16, x[:, 2] / 4) / x[:, 0],
        [stats.norm(29, 1.45), stats.norm(1000, 100), stats.norm(500, 100)],
    ),
    "dose": (dose, [spread(1.2, 0.4), spread(5, 0.3), spread(30, 0.3), spread(100, 0.15)]),
    "resonance": (resonance, [spread(1, 0.1), spread(4, 0.1), (0.5, 1), stats.norm(1.6, 0.15)]),
    "twenty normals": (lambda x: np.exp(-(x**2).mean(axis=1)), [stats.norm()] * 20),
    "length of a normal": (radius, [stats.norm()] * 3),
    "wind on a mast": (
        lambda x: x[:, 1] ** 2 * x[:, 2] * (1.5 + np.cos(x[:, 0])) + x[:, 3],
        [ml.Periodic(0, 2 * np.pi), stats.weibull_min(2, scale=8), stats.beta(4, 4), (0, 20)],
    ),
}
ORDINARY = {
    **{
        f"{group}: {name}": problem
        for group in ("periodic", "intervals", "distributions")
        for name, problem in GROUPS[group].items()
        if name not in ("constant", "zero", *CASES)
    },
    **{name: (case.f, case.variables) for name, case in CASES.items()},
    **FURTHER,
}
HOSTILE = GROUPS["products"] | GROUPS["ends"] | GROUPS["points"]


def error_and_estimate(problem: Problem, samples: int, seed: int, model: str = "auto") -> Array:
    f, variables = problem
    x, weights = fresh_points(variables, 5000)
    exact = f(x)
    unit = np.abs(exact).max()
    deviation = unit * np.sqrt(weights @ np.abs((exact - weights @ exact) / unit) ** 2)
    with warnings.catch_warnings(action="ignore"):
        p = ml.learn(f, variables, rtol=0, max_samples=samples, model=model, rng=seed, workers=1)
    error = np.sqrt(weights @ np.abs((p(x) - exact) / deviation) ** 2)
    return np.array([error, p.error_estimate / deviation])


def report(title: str, fits: Array) -> None:
    errors, estimates = fits[~(fits[:, 0] < EXACT)].T
    ratios = estimates / errors
    shares = f"{np.mean(ratios < 1 / 3):15.1%}{np.mean(ratios > 10):15.1%}"
    print(f"{title:16}{len(ratios):5}{np.median(ratios):8.2f}{shares}{np.sum(~(errors < 2)):10}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[20, 35, 60, 200, 1000])
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=5)
    options = parser.parse_args()
    for kind, problems in (("ordinary", ORDINARY), ("hostile", HOSTILE)):
        print(f"{len(problems)} {kind:13} fits  median  under a third  over ten times  off by 2")
        every = []
        for samples in options.samples:
            every.append(
                [
                    error_and_estimate(problem, samples, 1000 + 100 * number + seed, options.model)
                    for number, problem in enumerate(problems.values())
                    for seed in range(options.seeds)
                ]
            )
            report(f"{samples} runs", np.array(every[-1]))
        report("all", np.concatenate(every))


if __name__ == "__main__":
    main()
