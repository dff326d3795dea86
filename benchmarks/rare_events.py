"""Probabilities of 1e-3 from a fit, against those of the function itself, and their time.

It needs `pip install uqtestfuns`. The limits are the quantiles of 2^22 scrambled Sobol points.
"""

import argparse
import time
import warnings

import numpy as np
from few_runs_problems import FURTHER, PHYSICAL, relative_error, study_named
from scipy.stats import qmc

import multilattice as ml

TAIL = 1e-3


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*PHYSICAL, *FURTHER, "FourBranch"])
    parser.add_argument("--samples", type=int, nargs="+", default=[40, 300])
    options = parser.parse_args()
    print("function               runs  model     error  found over true  seconds  warning")
    for name in options.names:
        study = study_named(name)
        sobol = qmc.Sobol(len(study.variables), seed=0)
        values = np.concatenate([study.f(study.at(sobol.random(2**18))) for _ in range(16)])
        limit, (x, exact) = np.quantile(values, 1 - TAIL), study.fresh()
        for samples in options.samples:
            with warnings.catch_warnings(action="ignore"):
                p = ml.learn(study.f, study.variables, rtol=0, max_samples=samples, rng=0)
            with warnings.catch_warnings(record=True, action="always") as caught:
                start = time.perf_counter()
                ratio = p.probability(above=limit) / TAIL
                seconds = time.perf_counter() - start
            reason = str(caught[0].message).partition(": ")[2][:40] if caught else ""
            error = relative_error(p(x), exact)
            fit = f"{name:22}{samples:5}  {p.model:8}{error:8.0e}"
            print(f"{fit}{ratio:16.3f}{seconds:9.2f}  {reason}")


if __name__ == "__main__":
    main()
