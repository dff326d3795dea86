"""Errors of `learn_from` on scrambled Sobol points, beside the `kernels` column of few_runs.csv.

It needs `pip install uqtestfuns`. Errors are as in few_runs.py.
"""

import argparse
import time
import warnings
from statistics import geometric_mean, median

from few_runs import FLOOR, ratio, stored_errors
from few_runs_problems import relative_error, study_named
from scipy.stats import qmc

import multilattice as ml


def measure(name: str, samples: int, options: argparse.Namespace) -> dict[str, float]:
    study, trials = study_named(name), []
    fresh, exact = study.fresh()
    for seed in range(options.seeds):
        points = study.at(qmc.Sobol(len(study.variables), seed=seed).random(samples))
        values, start = study.f(points), time.process_time()
        with warnings.catch_warnings(record=True, action="always") as caught:
            p = ml.learn_from(points, values, study.variables, rng=seed, workers=options.workers)
        seconds, error = time.process_time() - start, relative_error(p(fresh), exact)
        estimate = relative_error(exact + p.error_estimate, exact)
        trials.append((error, max(estimate, FLOOR) / max(error, FLOOR), seconds, len(caught)))
    titles = ("ours", "estimate/error", "cpu_seconds", "warnings")
    return dict(zip(titles, map(median, zip(*trials, strict=True)), strict=True))


def main() -> None:
    stored = stored_errors()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(dict(stored.keys())))
    parser.add_argument("--seeds", type=int, default=3, help="each error is their median")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    warnings.filterwarnings("ignore", "The balance properties")
    ratios: dict[tuple[str, int], float] = {}
    for (name, samples), peers in stored.items():
        if name in options.names:
            row = measure(name, samples, options) | {"kernels": peers["kernels"]}
            ratios[name, samples] = row["ratio"] = ratio(row, "kernels")
            print(f"{name:20}{samples:5}", *(f"{k} {v:<8.2g}" for k, v in row.items()), flush=True)
    print("\nover the kernels, as geometric means")
    for samples in sorted({samples for _, samples in ratios}):
        own = [value for (_, count), value in ratios.items() if count == samples]
        print(f"{samples:5} runs {geometric_mean(own):.2f}")
    print(f"       all {geometric_mean(ratios.values()):.2f}")


if __name__ == "__main__":
    main()
