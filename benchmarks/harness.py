"""What the Python benchmarks share: options, clocks and samples."""

import argparse
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import multilattice as ml
from multilattice import _core
from multilattice._base import fft as _fft


def run_sections(description: str, *sections: Callable[[], None]) -> None:
    """Run the section named on the command line, or the first."""
    by_name = {section.__name__: section for section in sections}
    listing = "\n".join(f"  {name}: {section.__doc__}" for name, section in by_name.items())
    parser = argparse.ArgumentParser(
        description=f"{description}\n\n{listing}", formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("section", nargs="?", choices=by_name, default=sections[0].__name__)
    parser.add_argument("--pyfftw", action="store_true", help="use pyFFTW even if FFTW is linked")
    arguments = parser.parse_args()
    if arguments.pyfftw:
        _fft.use_pyfftw()
    print(", ".join(_core.build_info().values()), flush=True)
    by_name[arguments.section]()


def best_seconds(*jobs: Callable[[], object], repeats: int) -> list[float]:
    """Return each job's best time. They take turns, so a busy spell falls on all of them."""
    best = [np.inf] * len(jobs)
    for _ in range(repeats):
        for index, job in enumerate(jobs):
            start = time.perf_counter()
            job()
            best[index] = min(best[index], time.perf_counter() - start)
    return best


def sample(f: Callable[[NDArray], NDArray], lattice: ml.Lattice) -> NDArray[np.float64]:
    values = np.empty(lattice.num_nodes)
    for start in range(0, len(values), 2**17):
        values[start : start + 2**17] = f(lattice.nodes(start, start + 2**17))
    return values
