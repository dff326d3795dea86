"""How often the warnings of failed regions and of failure codes come, rightly and wrongly."""

from __future__ import annotations

import argparse
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy import stats

import multilattice as ml
from multilattice._base.failure_codes import suspected_codes
from multilattice._learning.advice import describe_failed_regions

SIZES, DIMS = (30, 100, 1000), (2, 5, 20)
Function = Callable[[Any], Any]
# Each takes the probabilities u of the points' coordinates.
REGIONS: dict[str, Function] = {
    "a third of a range": lambda u: u[:, 1] > 2 / 3,
    "a tenth of a range": lambda u: u[:, 0] < 0.1,
    "a band": lambda u: abs(u[:, 1] - 0.5) < 0.15,
    "both ends": lambda u: abs(u[:, 0] - 0.5) > 0.35,
    "a corner": lambda u: (u[:, 0] > 0.5) & (u[:, 1] < 0.5),
    "a diagonal": lambda u: u[:, 0] + u[:, 1] > 1.3,
    "a disc": lambda u: np.hypot(u[:, 0] - 0.5, u[:, 1] - 0.5) < 0.3,
}
SOUND: dict[str, Function] = {
    "clipped": lambda u: np.clip(3 * u[:, 0] + u[:, 1], 1, 2.5),
    "clipped at 999": lambda u: np.clip(3000 * (u[:, 0] - u[:, 1]), -999, 999),
    "capped growth": lambda u: np.minimum(np.exp(12 * u[:, 0] + u[:, 1]), 9999),
    "saturating": lambda u: 250 * np.tanh(80 * (u[:, 0] - u[:, 1])),
    "logistic": lambda u: 1 / (1 + np.exp(-300 * (u[:, 0] - 0.5))),
    "zero on a region": lambda u: (u[:, 0] > 0.4) * (500 + u[:, 1]),
    "a step": lambda u: np.where(u[:, 0] > 0.5, 5, u[:, 1]),
    "whole numbers": lambda u: np.round(900 + 200 * u[:, 0] * u[:, 1]),
    "three digits": lambda u: np.round(1 / (0.01 + u[:, 0] ** 2 + u[:, 1] ** 2), 1),
}
CODES = (-9999, -999.25, 1e30, 9.99e99, 1e6)


def studies(size: int, seeds: int) -> Iterator[tuple[ml.Learner, Any]]:
    """Yield studies on intervals and on normal distributions, with their points' probabilities."""
    for dim, entry in itertools.product(DIMS, ((0, 1), stats.norm())):
        variables = ml.Learner([entry] * dim).variables
        for seed in range(seeds):
            learner = ml.Learner(variables, rng=seed, workers=1)
            if seed % 2:  # Points that are drawn from the distributions, and are no nodes
                learner._runs.sequence.add_probes(size)
            points = learner.ask(size)
            yield learner, points if isinstance(entry, tuple) else entry.cdf(points)


def warns_of_region(learner: ml.Learner, fails: Any) -> bool:
    runs = type(learner._runs)(learner._runs.sequence)
    runs.tell(runs.ask(len(fails)), np.where(fails, np.nan, 1.0))
    return bool(describe_failed_regions(runs))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    seeds, rng = parser.parse_args().seeds, np.random.default_rng(0)
    for size in SIZES:
        alarms: dict[str, list[bool]] = {}
        for learner, u in studies(size, seeds):
            for share in (0.03, 0.1, 0.2, 0.4, 0.7) * 2:
                fails = rng.random(len(u)) < share
                alarms.setdefault("scattered", []).append(warns_of_region(learner, fails))
            for name, region in REGIONS.items():
                alarms.setdefault(name, []).append(warns_of_region(learner, region(u)))
            for name, f in SOUND.items():
                alarms.setdefault(f"sound: {name}", []).append(bool(suspected_codes(f(u))))
            for code in CODES:
                values = np.where(np.arange(len(u)) % 10 == 3, code, 50 * u[:, 0] * np.exp(u[:, 1]))
                alarms.setdefault(f"code {code:g}", []).append(bool(suspected_codes(values)))
        print(f"{size} runs")
        for name, found in alarms.items():
            print(f"  {name:<26}{sum(found):>5} of {len(found)}")


if __name__ == "__main__":
    main()
