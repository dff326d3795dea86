"""Errors with categories and counts, beside scikit-learn's process on one-hot columns.

It needs `pip install scikit-learn`. The peer gets a Latin hypercube, standardised columns, a scale
for each, and restarts. It tries the Gaussian and the Matern kernel, on the values and on their
logarithm, and its figure is that of the best of the four, in hindsight.
An error is the root mean square at 5,000 random inputs, over the deviation.
"""

import argparse
import time
import warnings
from collections.abc import Callable, Iterator
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats
from scipy.stats import qmc

import multilattice as ml

Floats = NDArray[np.float64]


def labels(count: int, probabilities: list[float] | None = None) -> ml.Categorical:
    return ml.Categorical([f"kind {number}" for number in range(count)], probabilities)


def levels(x: Floats, seed: int) -> Floats:
    """A number between -1 and 1 for each label, in no order."""
    return np.random.default_rng(seed).uniform(-1, 1, 30)[x.astype(int)]


def flange(x: Floats) -> Floats:
    """How near a bolted flange is to failing, in its plate or in its bolts."""
    kind, (bolts, pressure, heat, thickness, friction) = x[:, 0].astype(int), x[:, 1:].T
    cold, loss = np.array([355, 205, 275])[kind], np.array([9e-4, 5e-4, 2.2e-3])[kind]
    stress = 5200 * pressure * (bolts + 3) / (bolts * thickness**2)
    in_bolts = (0.62 * pressure + 0.25 / friction) / bolts
    return np.maximum(stress / (cold - cold * loss * (heat - 20)), in_bolts)


def beam(x: Floats) -> Floats:
    shape, load, span, depth = x.T
    return load * span**3 / (depth**4 * (1.5 + levels(shape, 0)))


def switch(x: Floats) -> Floats:
    return np.where(x[:, 0] == 0, np.sin(3 * x[:, 1]) * x[:, 2], x[:, 1] ** 2 - np.exp(x[:, 3]))


def sites(x: Floats) -> Floats:
    return levels(x[:, 0], 1) + (1 + 0.3 * levels(x[:, 0], 2)) * np.sin(2 * x[:, 1]) + x[:, 2] ** 2


def resonance(x: Floats) -> Floats:
    return 1 / np.hypot(1 + 0.3 * levels(x[:, 0], 3) - x[:, 1] * x[:, 2], 0.3 + 0.1 * x[:, 3])


def queue(x: Floats) -> Floats:
    arrivals, servers, rule, speed = x.T
    return np.log1p(np.exp(arrivals / (servers * speed) - 1)) * (2 + levels(rule, 4))


def recipe(x: Floats) -> Floats:
    a, b, c, d = (levels(x[:, place], 5 + place) for place in range(4))
    return np.tanh(a + b / 2) + c * a / 2 + d * np.sqrt(x[:, 4]) / 2


def switches(x: Floats) -> Floats:
    return np.exp(x @ (-0.7) ** np.arange(10)) + x[:, 2] * x[:, 5]


UNIT = (0, 1)
PROBLEMS = {
    "flange": (
        flange,
        [
            ml.Categorical(["carbon steel", "stainless", "aluminium"]),
            *(stats.randint(8, 17), stats.lognorm(0.2, scale=8), stats.norm(120, 30)),
            *((16, 24), (0.1, 0.2)),
        ],
    ),
    "beam": (beam, [labels(12), stats.lognorm(0.3), (2, 3), (0.8, 1.2)]),
    "switch": (switch, [labels(2), UNIT, UNIT, UNIT]),
    "sites": (sites, [labels(30), UNIT, UNIT, UNIT]),
    "resonance": (
        resonance,
        [labels(5, [0.5, 0.2, 0.15, 0.1, 0.05]), (0.5, 1.5), (0.8, 1.2), UNIT],
    ),
    "queue": (queue, [stats.poisson(6), stats.randint(1, 6), labels(4), (1, 2)]),
    "recipe": (recipe, [labels(6), labels(4), labels(3), labels(8), stats.binom(8, 0.4)]),
    "switches": (switches, [stats.bernoulli(0.5)] * 5 + [labels(2)] * 5),
}


def at_quantiles(variables: list[Any], u: Floats) -> Floats:
    columns = []
    for entry, own in zip(variables, u.T, strict=True):
        if isinstance(entry, ml.Categorical):
            columns.append(np.searchsorted(np.cumsum(entry.probabilities)[:-1], own))
        else:
            columns.append(np.interp(own, UNIT, entry) if type(entry) is tuple else entry.ppf(own))
    return np.column_stack(columns).astype(float)


def peer_predictions(
    f: Callable[[Floats], Floats], variables: list[Any], samples: int, seed: int, points: Floats
) -> Iterator[Floats]:
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    runs = at_quantiles(variables, qmc.LatinHypercube(len(variables), seed=seed).random(samples))
    values, blocks = f(runs), []
    for entry, x in zip(variables, np.vstack([runs, points]).T, strict=True):
        if isinstance(entry, ml.Categorical):
            blocks.append(np.eye(len(entry.labels))[x.astype(int)])
        else:
            blocks.append((x - x[:samples].mean()) / x[:samples].std())
    known, fresh = np.split(np.column_stack(blocks), [samples])
    scales = [(np.positive, np.positive), (np.log, np.exp)][: 1 + (values.min() > 0)]
    for forward, back in scales:
        for smoothness in (2.5, np.inf):
            shape = kernels.Matern(np.full(known.shape[1], 3.0), (1e-2, 1e4), smoothness)
            kernel = kernels.ConstantKernel() * shape + kernels.WhiteKernel(1e-4, (1e-10, 1))
            process = GaussianProcessRegressor(
                kernel, normalize_y=True, n_restarts_optimizer=2, random_state=seed
            )
            yield back(process.fit(known, forward(values)).predict(fresh))


def measure(name: str, samples: int, seed: int, options: argparse.Namespace) -> dict[str, float]:
    f, variables = PROBLEMS[name]
    points = at_quantiles(variables, np.random.default_rng(99).random((5000, len(variables))))
    values, start = f(points), time.process_time()

    def error(predictions: Floats) -> float:
        return np.sqrt(np.mean((predictions - values) ** 2)) / values.std()

    p = ml.learn(
        f, variables, max_samples=samples, rtol=0, rng=seed, model=options.model, workers=1
    )
    row = {"seconds": time.process_time() - start, "ours": error(p(points))}
    row["estimate/error"] = p.error_estimate / values.std() / row["ours"]
    if not options.no_peer:
        row["peer"] = min(map(error, peer_predictions(f, variables, samples, seed, points)))
    return row


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(PROBLEMS))
    parser.add_argument("--samples", type=int, nargs="+", default=[30, 100, 300])
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=3, help="each figure is their median")
    parser.add_argument("--no-peer", action="store_true")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    for samples in options.samples:
        errors = []
        for name in options.names:
            rows = [measure(name, samples, seed, options) for seed in range(options.seeds)]
            row = {key: median(row[key] for row in rows) for key in rows[0]}
            print(f"{name:12}{samples:5}", *(f"{k} {v:<8.2g}" for k, v in row.items()), flush=True)
            errors.append(max(row["ours"], 1e-4))
        print(f"{samples} runs: our errors have the geometric mean {geometric_mean(errors):.3g}")


if __name__ == "__main__":
    main()
