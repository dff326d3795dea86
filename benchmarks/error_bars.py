"""Do the error bars cover? They are set against fresh points, the true mean and the true indices.

It needs `pip install uqtestfuns`. The functions are those of few_runs.py and further ones of
learn_estimate.py. Fits that are exact are left out.
"""

import argparse
import warnings
from typing import Any

import numpy as np
from few_runs import stored_errors
from few_runs_problems import FURTHER, SERIES, Array, Study, study_named
from learn_estimate import EXACT
from learn_estimate import FURTHER as OTHERS
from scipy.stats import qmc

import multilattice as ml

POINTS = ("asked", "adaptive", "random")


def studies() -> dict[str, Study]:
    names = [name for name in [*dict(stored_errors().keys()), *FURTHER] if name not in SERIES]
    found = {name: study_named(name) for name in names}
    return found | {name: Study(*problem) for name, problem in OTHERS.items()}


def fitted(study: Study, samples: int, points: str, seed: int) -> ml.Approximation:
    if points == "random":
        x = study.at(np.random.default_rng(seed).random((samples, len(study.variables))))
        learner = ml.Learner(study.variables, rng=seed, workers=1)
        learner.add(x, study.f(x))
        return learner.approximation
    options = {"max_samples": samples, "adaptive": points == "adaptive", "rng": seed}
    return ml.learn(study.f, study.variables, rtol=0, workers=1, **options)


def statistics(f: Any, first: Array, second: Array) -> Array:
    """Return the mean and Jansen's total indices."""
    values, swaps = f(first), np.eye(first.shape[1], dtype=bool)
    changes = [np.mean((f(np.where(swap, second, first)) - values) ** 2) for swap in swaps]
    return np.array([values.mean(), *(np.array(changes) / (2 * values.var() + 1e-300))])


def measure(study: Study, p: ml.Approximation) -> dict[str, Any]:
    x, values = study.fresh(2000)
    misses, bars, dim = np.abs(p(x) - values), p.error_bar(x), len(study.variables)
    # The same points serve f and p, so the error of the rule is a share of their difference.
    first, second = map(study.at, np.hsplit(qmc.Sobol(2 * dim, seed=0).random(2**13), 2))
    off = np.abs(statistics(p, first, second) - statistics(study.f, first, second))
    error = np.sqrt(np.mean(misses**2))
    return {
        "error": error / values.std(),
        "estimate": p.error_estimate / error,
        "covered": np.mean(misses <= bars),
        "width": 1 / np.quantile(misses / bars, 0.95),
        "mean": p.mean_error / off[0],
        "indices": p.sobol_indices().total_error / np.maximum(off[1:], 1e-300),
    }


def report(title: str, rows: list[dict[str, Any]]) -> None:
    table = {key: np.hstack([row[key] for row in rows]) for key in rows[0]}
    covered, means, indices = table["covered"], table["mean"], table["indices"]
    print(
        f"{title:14}{len(rows):5}{np.mean(table['estimate'] < 1 / 3):9.1%}{covered.mean():9.1%}"
        f"{np.mean(covered < 0.8):9.1%}{np.median(table['width']):7.1f}"
        f"{np.mean(means >= 1):9.1%}{np.median(means):6.1f}{np.mean(indices >= 1):9.1%}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, nargs="+", default=[50, 150])
    parser.add_argument("--points", nargs="+", choices=POINTS, default=POINTS)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    print("points, runs   fits  hopeful  covered  <  80 %  width     mean width  indices")
    for points in options.points:
        for samples in options.samples:
            rows = [
                measure(study, fitted(study, samples, points, 100 * options.seed + number))
                for number, study in enumerate(studies().values())
            ]
            report(f"{points}, {samples}", [row for row in rows if row["error"] > EXACT])


if __name__ == "__main__":
    main()
