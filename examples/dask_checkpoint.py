"""Sample a slow function on a Dask cluster, and keep every sample in a checkpoint.

Stop the script at any moment and start it again: it goes on where it was.
"""

import time

import numpy as np
from distributed import Client, LocalCluster
from numpy.typing import NDArray

import multilattice as ml


def simulation(x: NDArray[np.float64]) -> float:
    """Stand in for a solver that takes one set of parameters at a time."""
    time.sleep(0.002)
    return float(np.exp(np.sin(2 * np.pi * x).sum() / 4))


def main() -> None:
    # Any other cluster, such as one from dask-jobqueue, goes here.
    cluster = LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    )
    with cluster, Client(cluster) as client:
        p = ml.approximate(
            simulation,
            ml.hyperbolic_cross(dim=3, refinement=4),
            vectorized=False,
            executor=client,
            checkpoint="simulation-samples",
        )
    print(f"{p.num_samples:,} samples, estimated error {p.error_estimate:.1e}")
    print(f"mean {p.mean:.6f}, exact {np.i0(0.25) ** 3:.6f}")


if __name__ == "__main__":
    main()
