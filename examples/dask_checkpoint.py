"""Learn a slow function on a Dask cluster, and keep every sample in a checkpoint.

Stop the script at any moment and start it again: it goes on where it was.
"""

import time

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import multilattice as ml

VARIABLES = {"angle": ml.Periodic(0, 2 * np.pi), "length": (0.0, 1.0), "load": (1.0, 3.0)}


def simulation(x: NDArray[np.float64]) -> float:
    """Stand in for a solver that takes one set of parameters at a time, and may fail."""
    angle, length, load = x
    time.sleep(0.002)
    if length > 0.99 and load > 2.9:
        raise RuntimeError("the mesh has folded")
    return float(load * np.exp(length + np.sin(angle) / 4))


def main() -> None:
    # Any other cluster, such as one from dask-jobqueue, goes here.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        p = ml.learn(
            simulation,
            VARIABLES,
            rtol=1e-4,
            on_failure="skip",
            vectorized=False,
            rng=0,
            executor=client,
            checkpoint="simulation-samples",
        )

        # `learn` waits after each step. A Learner hands out a whole budget at once, which keeps
        # a large cluster busy.
        learner = ml.Learner(VARIABLES, rng=0)
        futures = client.map(simulation, list(learner.ask(150)))
        learner.tell([np.nan if future.exception() else future.result() for future in futures])

    for name, result in (("learn", p), ("Learner", learner.approximation)):
        print(f"{name}: {result.num_samples:,} samples, mean {result.mean:.6f}")
    print(f"exact mean {2 * (np.e - 1) * np.i0(0.25):.6f}")
    print(p.sobol_indices())


if __name__ == "__main__":
    main()
