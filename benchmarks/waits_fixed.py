"""Time the short waits around given sets, each beside its baseline in the same run."""

import contextlib
import time
import warnings
from functools import partial

import numpy as np
from compare import PaperJob, compact_job
from harness import best_seconds, run_sections

import multilattice as ml


def huge() -> None:
    """Seconds until a set far too large to build is counted or refused."""
    decaying = np.arange(1, 4097) ** -2.1
    crosses = {
        "20, 1e9": (20, 1e9, {}),
        "4096, 1e9, step 2": (4096, 1e9, {"step": 2}),
        "4096, 1e9, shape -inf": (4096, 1e9, {"shape": -np.inf}),
        "5, 1e9, shape 0.3": (5, 1e9, {"shape": 0.3}),
        "4096, 1e6, weights": (4096, 1e6, {"weights": decaying}),
        "4096, 1e6, weights, shape -1": (4096, 1e6, {"weights": decaying, "shape": -1}),
    }
    jobs = {
        f"{function.__name__}({name})": partial(function, dim, refinement, **options)
        for name, (dim, refinement, options) in crosses.items()
        for function in (ml.hyperbolic_cross_size, ml.hyperbolic_cross)
    }
    jobs["l1_ball(4096, 1e9)"] = partial(ml.l1_ball, 4096, 1e9)
    jobs["dyadic_cross(4096, 31)"] = partial(ml.dyadic_cross, 4096, 31)
    for name, job in jobs.items():
        start, outcome = time.perf_counter(), "refused"
        with contextlib.suppress(ValueError, MemoryError):
            job()
            outcome = "answered"
        print(f"{name:52} {outcome:8} {time.perf_counter() - start:5.2f} s", flush=True)


def rough_values(x: np.ndarray, smooth: np.ndarray) -> dict[str, np.ndarray]:
    noise = smooth.std() * np.random.default_rng(0).standard_normal(len(x))
    return {
        "1 % noise": smooth + 0.01 * noise,
        "100 % noise": smooth + noise,
        "only noise": noise,
        "jump": 1.0 * (x.sum(axis=1) > x.shape[1] / 2),
        "ridge": np.abs(np.sin(2 * np.pi * x).sum(axis=1)),
        "corner": np.abs(x - 0.4).prod(axis=1),
    }


def rough() -> None:
    """`fit` on rough or noisy values, over the same on G34, on one core."""
    warnings.filterwarnings("ignore", "the fit explains next to nothing")
    for dim, refinement in [(2, 128), (2, 512), (3, 64), (4, 32), (4, 128)]:
        cross = ml.hyperbolic_cross(dim, refinement)
        lattice = ml.compact_lattice(cross, rng=0)
        smooth = ml.testfunctions.G34(dim)(x := lattice.nodes())
        cases = rough_values(x, smooth)
        fits = (partial(ml.fit, cross, lattice, v, workers=1) for v in (smooth, *cases.values()))
        base, *seconds = best_seconds(*fits, repeats=15)
        ratios = (f"{name} {s / base:.2f}" for name, s in zip(cases, seconds, strict=True))
        print(f"d={dim} {len(cross):7,} frequencies {1e3 * base:5.2f} ms:", ", ".join(ratios))


def compact() -> None:
    """A compact lattice and its fit at 15,169 frequencies, against NumPy."""
    f, cross = ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 512)
    for workers in (1, 2):
        job = compact_job(f, cross, 3, workers)
        _, construction, _, reconstruction, ours = PaperJob(f, cross, workers).time_with(job, 30)
        theirs = construction + reconstruction
        times = f"ours {1e3 * ours:.2f} ms, baseline {1e3 * theirs:.1f} ms"
        print(f"workers={workers}: {times}, {theirs / ours:.1f} x")


def everything() -> None:
    """All of the following."""
    for section in (huge, rough, compact):
        print(section.__doc__)
        section()


if __name__ == "__main__":
    run_sections(__doc__, everything, huge, rough, compact)
