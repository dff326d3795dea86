"""Compare the sizes of our single lattices with the published ones, and time them."""

from __future__ import annotations

import argparse
import resource
import statistics
import sys
import time
from typing import get_args

import multilattice as ml
from multilattice._designs.single_lattice import Strategy
from multilattice._paper.published import PublishedRow, published_rows


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--strategy", choices=get_args(Strategy), default="smallest")
    parser.add_argument("--max-nodes", type=float, default=1e7, help="skip larger published rows")
    parser.add_argument(
        "--row",
        action="append",
        metavar="FUNCTION,DIM,REFINEMENT",
        help="only this row, whatever its size, such as g34,4,512; may be repeated",
    )
    arguments = parser.parse_args()
    rows = {name(row): row for row in published_rows() if row.scheme == "single"}
    if unknown := set(arguments.row or []) - set(rows):
        parser.error(f"no published row is called {min(unknown)}")
    small = [key for key, row in rows.items() if row.num_samples <= arguments.max_nodes]
    arguments.rows = [rows[key] for key in arguments.row or small]
    if not arguments.rows:
        parser.error("no published row is that small")
    return arguments


def name(row: PublishedRow) -> str:
    return f"{row.function},{row.dim},{row.refinement}"


def main() -> None:
    arguments = parse_arguments()
    ratios: dict[PublishedRow, float] = {}
    print("| row | frequencies | published | ours | ratio | seconds | CPU seconds |")
    print("| --- | ---: | ---: | ---: | ---: | ---: | ---: |")
    for row in arguments.rows:
        index_set = row.index_set()
        start, cpu_start = time.perf_counter(), time.process_time()
        nodes = ml.single_lattice(index_set, strategy=arguments.strategy, rng=0).num_nodes
        seconds, cpu_seconds = time.perf_counter() - start, time.process_time() - cpu_start
        ratios[row] = nodes / row.num_samples
        print(
            f"| {name(row)} | {len(index_set):,} | {row.num_samples:,} | {nodes:,} "
            f"| {ratios[row]:.3f} | {seconds:.2f} | {cpu_seconds:.2f} |",
            flush=True,
        )
    print()
    for function in [*dict.fromkeys(row.function for row in ratios), "all"]:
        chosen = [ratio for row, ratio in ratios.items() if function in (row.function, "all")]
        mean = statistics.geometric_mean(chosen)
        print(f"{function}: {len(chosen)} rows, geometric mean {mean:.3f}")
    larger = [f"{name(row)} ({ratio:.3f})" for row, ratio in ratios.items() if ratio > 1]
    print("more nodes than published:", "; ".join(larger) or "none")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(f"peak memory: {peak / (2**30 if sys.platform == 'darwin' else 2**20):.2f} GiB")


if __name__ == "__main__":
    main()
