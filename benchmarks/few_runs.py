"""Errors from 30 to 500 runs, beside the stored errors of kriging and of sparse chaos.

It needs `pip install uqtestfuns scikit-learn`. docs/kernel.md says where few_runs.csv comes from.
An error is the root mean square at 5,000 random inputs, over the deviation.
"""

import argparse
import csv
import time
import warnings
from pathlib import Path
from statistics import geometric_mean, median

from few_runs_problems import FURTHER, PHYSICAL, SERIES, relative_error, study_named

import multilattice as ml

FLOOR = 1e-4  # Errors below it count as equal.
COLUMNS = ("released", "kriging", "chaos", "kernels")
Row = dict[str, float]


def stored_errors() -> dict[tuple[str, int], Row]:
    with Path(__file__).with_name("few_runs.csv").open() as stream:
        return {
            (row["model"], int(row["samples"])): {c: float(row[c] or "inf") for c in COLUMNS}
            for row in csv.DictReader(stream)
        }


def measure(name: str, samples: int, options: argparse.Namespace) -> tuple[Row, str]:
    study, trials, models = study_named(name), [], ""
    points, values = study.fresh()
    for seed in range(options.seeds):
        learner = ml.Learner(
            study.variables, model=options.model, rng=seed, workers=options.workers
        )
        learner.tell(study.f(learner.ask(samples)))
        start = time.process_time()
        p = learner.approximation
        seconds, error = time.process_time() - start, relative_error(p(points), values)
        estimate = relative_error(values + p.error_estimate, values)
        trials.append((error, estimate / error, seconds))
        models += p.model[0]
    errors, ratios, times = map(median, zip(*trials, strict=True))
    return {"ours": errors, "estimate/error": ratios, "cpu_seconds": times}, models


def ratio(row: Row, *others: str) -> float:
    return max(row["ours"], FLOOR) / max(min(row[other] for other in others), FLOOR)


def summarise(rows: dict[tuple[str, int], Row]) -> None:
    known = {key: row for key, row in rows.items() if "kriging" in row}
    print("\ngeometric means      runs  over the better peer  over the better of released, kernels")
    for label, names in (
        ("physical", PHYSICAL),
        ("series", SERIES),
        ("all", {n for n, _ in known}),
    ):
        for samples in sorted({samples for name, samples in known if name in names}):
            own = [
                row for (name, count), row in known.items() if name in names and count == samples
            ]
            peers = geometric_mean(ratio(row, "kriging", "chaos") for row in own)
            former = geometric_mean(ratio(row, "released", "kernels") for row in own)
            print(f"{label:20}{samples:5}{peers:22.2f}{former:22.2f}")
    behind = {key: round(ratio(row, "kriging", "chaos"), 1) for key, row in known.items()}
    print("behind the better peer by 1.5 times:", {k: r for k, r in behind.items() if r > 1.5})
    for samples in sorted({samples for _, samples in rows}):
        own = [row for (_, count), row in rows.items() if count == samples]
        errors = geometric_mean(max(row["ours"], FLOOR) for row in own)
        seconds = geometric_mean(row["cpu_seconds"] for row in own)
        print(f"{samples} runs: error {errors:.2e} in {seconds:.3f} s")


def main() -> None:
    stored = stored_errors()
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=[*dict(stored.keys()), *FURTHER])
    parser.add_argument("--samples", type=int, nargs="+")
    parser.add_argument("--model", default="auto")
    parser.add_argument("--seeds", type=int, default=3, help="each error is their median")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    rows = {}
    for name in options.names:
        for samples in options.samples or ((30, 100, 300) if name in SERIES else (50, 150, 500)):
            row, models = measure(name, samples, options)
            rows[name, samples] = row = row | stored.get((name, samples), {})
            print(f"{name:20}{samples:5} {models}", *(f"{k} {v:<8.2g}" for k, v in row.items()))
    summarise(rows)


if __name__ == "__main__":
    main()
