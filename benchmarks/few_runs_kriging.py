"""The time of a whole `learn` beside one fit of kriging, and its mean beside a plain average.

It needs `pip install uqtestfuns scikit-learn`.
"""

import time
import warnings
from statistics import geometric_mean, median

import numpy as np
from few_runs_problems import PHYSICAL, SERIES, Study, study_named
from harness import run_sections
from scipy import stats
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

import multilattice as ml


def kriging_seconds(study: Study, samples: int, seed: int) -> float:
    dim = len(study.variables)
    x = study.at(stats.qmc.LatinHypercube(dim, seed=seed).random(samples))
    values, x = study.f(x), (x - x.mean(axis=0)) / x.std(axis=0)
    kernel = kernels.ConstantKernel() * kernels.RBF(np.full(dim, dim**0.5))
    process = GaussianProcessRegressor(kernel, alpha=1e-8, normalize_y=True)
    start = time.perf_counter()
    process.fit(x, values)
    return time.perf_counter() - start


def learn_seconds(study: Study, samples: int, seed: int) -> float:
    start = time.perf_counter()
    ml.learn(study.f, study.variables, rtol=0, max_samples=samples, rng=seed)
    return time.perf_counter() - start


def speed() -> None:
    """300 runs, as the median of three seeds. Kriging has a length per variable, and one start."""
    ratios = []
    for name in PHYSICAL:
        study = study_named(name)
        pairs = [(learn_seconds(study, 300, s), kriging_seconds(study, 300, s)) for s in range(3)]
        ours, theirs = map(median, zip(*pairs, strict=True))
        ratios.append(ours / theirs)
        print(f"{name:20} learn {ours:.2f} s, kriging {theirs:.2f} s: {ratios[-1]:.2f}")
    print(f"geometric mean {geometric_mean(ratios):.2f}")


def mean() -> None:
    """The error of the drug curve's mean over its deviation, as the median of nine seeds."""
    study = SERIES["drug"]
    exact = study.f(study.at(stats.qmc.Sobol(6, seed=0).random_base2(16)))

    def error(curve: np.ndarray) -> float:
        return float(np.linalg.norm(curve - exact.mean(axis=0)) / np.linalg.norm(exact.std(axis=0)))

    for samples in (30, 100):
        ours, plain = [], []
        for seed in range(9):
            p = ml.learn(study.f, study.variables, rtol=0, max_samples=samples, rng=seed)
            points = study.at(stats.qmc.LatinHypercube(6, seed=seed).random(samples))
            ours.append(error(p.mean))
            plain.append(error(study.f(points).mean(axis=0)))
        print(f"{samples} runs: learn {median(ours):.4f}, Latin hypercube {median(plain):.4f}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    run_sections(__doc__, speed, mean)
