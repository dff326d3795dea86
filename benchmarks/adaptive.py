"""The error from adaptive points over that from fixed ones, as the median of some seeds.

It needs `pip install uqtestfuns`.
"""

import argparse
import warnings
from statistics import geometric_mean, median

from few_runs import FLOOR
from few_runs_problems import FURTHER, PHYSICAL, SERIES, relative_error, study_named

import multilattice as ml


def error(name: str, samples: int, seeds: int, *, adaptive: bool) -> float:
    study, options = study_named(name), {"rtol": 0, "max_samples": samples, "adaptive": adaptive}
    points, values = study.fresh()
    fits = [ml.learn(study.f, study.variables, rng=seed, **options) for seed in range(seeds)]
    return max(median(relative_error(p(points), values) for p in fits), FLOOR)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=100)
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for title, names in (("physical", PHYSICAL), ("further", FURTHER), ("series", SERIES)):
        ratios = []
        for name in names:
            fixed, chosen = (
                error(name, options.samples, options.seeds, adaptive=flag) for flag in (False, True)
            )
            ratios.append(chosen / fixed)
            print(f"{name:22}{fixed:9.1e}{chosen:9.1e}{ratios[-1]:6.2f}")
        print(f"{title}, geometric mean: {geometric_mean(ratios):.2f}\n")


if __name__ == "__main__":
    main()
