"""Error against samples on fourteen functions, beside the stored errors of other methods.

docs/learning.md says where the columns of suite_errors.csv come from.
"""

import argparse
import csv
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean, median

import numpy as np
from suite_functions import CASES, Case

import multilattice as ml

STORED = ("fixed_set", "tasmanian", "tensor_train", "prototype", "products")
Row = dict[str, float]


def stored_errors() -> dict[tuple[str, int], Row]:
    text = Path(__file__).with_name("suite_errors.csv").read_text(encoding="utf-8")
    return {
        (row["case"], int(row["samples"])): {name: float(row[name]) for name in STORED}
        for row in csv.DictReader(text.splitlines())
    }


def learned(case: Case, samples: int, seed: int, options: argparse.Namespace) -> ml.Approximation:
    if not options.ask and not options.failing:
        return ml.learn(
            case.f,
            case.variables,
            rtol=0,
            max_samples=samples,
            model=options.model,
            rng=seed,
            workers=options.workers,
        )
    rng = np.random.default_rng(seed)
    learner = ml.Learner(case.variables, model=options.model, rng=seed, workers=options.workers)
    points = rng.permutation(learner.ask(samples))
    for part in np.array_split(points, 3):
        learner.tell(
            np.where(rng.random(len(part)) < options.failing, np.nan, case.f(part)), points=part
        )
    return learner.approximation


def measure(case: Case, samples: int, options: argparse.Namespace) -> Row:
    start = time.process_time()
    fits = [learned(case, samples, seed, options) for seed in range(options.seeds)]
    seconds = (time.process_time() - start) / options.seeds
    errors = [case.error(p, options.points) for p in fits]
    size = 1 / case.error(lambda x: case.f(x) + 1, options.points)
    honesty = median(p.error_estimate / size / error for p, error in zip(fits, errors, strict=True))
    return {"ours": median(errors), "estimate/error": honesty, "cpu_seconds": seconds}


def summarise(rows: dict[tuple[str, int], Row]) -> None:
    def show(title: str, columns: tuple[str, ...], counts: Callable[[Case, int], bool]) -> None:
        ratios = {
            key: row["ours"] / min(row[column] for column in columns)
            for key, row in rows.items()
            if columns[0] in row and counts(CASES[key[0]], key[1])
        }
        if ratios:
            name, samples = worst = max(ratios, key=ratios.__getitem__)
            behind = sum(ratio > 1 for ratio in ratios.values())
            mean = geometric_mean(ratios.values())
            most = f"most {ratios[worst]:.3g} ({name}, {samples})"
            print(f"{title:48}{mean:7.3f}  behind on {behind} of {len(ratios)}, {most}")

    print("\nour error over another, as a geometric mean")
    show(
        "prototype, periodic functions",
        ("prototype",),
        lambda case, _: case.angles == len(case.box),
    )
    show(
        "prototype, functions with intervals",
        ("prototype",),
        lambda case, _: case.angles < len(case.box),
    )
    for budget in sorted({samples for _, samples in rows}):
        show(
            f"Tasmanian, with intervals, {budget} samples",
            ("tasmanian",),
            lambda case, samples, budget=budget: samples == budget and case.angles < len(case.box),
        )
    for columns in (
        ("tasmanian",),
        ("tensor_train",),
        ("tasmanian", "tensor_train"),
        ("prototype", "products"),
    ):
        show(f"{' or '.join(columns)}, all", columns, lambda *_: True)
    print(f"{'the errors themselves':48}{geometric_mean(row['ours'] for row in rows.values()):.3g}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    parser.add_argument("--samples", type=int, nargs="+", default=[300, 1000, 3000])
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=3, help="each error is their median")
    parser.add_argument("--points", type=int, default=20_000, help="to measure an error at")
    parser.add_argument("--workers", type=int)
    parser.add_argument(
        "--ask", action="store_true", help="ask at once, and tell in shuffled parts"
    )
    parser.add_argument("--failing", type=float, default=0, help="the share of runs that fail")
    options = parser.parse_args()
    stored, rows = stored_errors(), {}
    columns = ("ours", *STORED, "estimate/error", "cpu_seconds")
    print(f"{'':18}{'samples':>8}", *(f"{column:>12}" for column in columns))
    for name in options.cases:
        for samples in options.samples:
            row = rows[name, samples] = measure(CASES[name], samples, options) | stored.get(
                (name, samples), {}
            )
            print(
                f"{name:18}{samples:8}",
                *(f"{row.get(column, np.nan):12.3g}" for column in columns),
                flush=True,
            )
    summarise(rows)


if __name__ == "__main__":
    main()
