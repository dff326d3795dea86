"""Approximate a periodic function of four variables, then check, use and save the result."""

import numpy as np
from numpy.typing import NDArray

import multilattice as ml


def f(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Take (n, 4) points and return (n,) values."""
    return np.exp(np.cos(2 * np.pi * x) @ [0.8, 0.4, 0.2, 0.1])


def main() -> None:
    frequencies = ml.hyperbolic_cross(dim=4, refinement=32)
    p = ml.approximate(f, frequencies, rng=0)

    x = np.random.default_rng(1).random((2000, 4))
    error = np.sqrt(np.mean((p(x) - f(x)) ** 2))
    print(f"{len(frequencies):,} frequencies from {p.num_samples:,} samples")
    print(f"estimated error {p.error_estimate:.2e}, measured error {error:.2e}")
    print(f"mean {p.mean:.6f}, variance {p.variance:.6f}")
    print("total Sobol indices", p.sobol_indices().total.round(4))

    ml.save("quick_start.npz", p)


if __name__ == "__main__":
    main()
