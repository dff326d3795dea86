"""Learn a function of named variables, then check, use and save the result."""

import numpy as np
from numpy.typing import NDArray

import multilattice as ml

VARIABLES = {"angle": ml.Periodic(0, 2 * np.pi), "crank": (0.8, 1.2), "rod": (2.5, 3.5)}


def reach(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return how far a piston is from its crankshaft: (n, 3) points in, (n,) values out."""
    angle, crank, rod = x.T
    return crank * np.cos(angle) + np.sqrt(rod**2 - (crank * np.sin(angle)) ** 2)


def main() -> None:
    p = ml.learn(reach, VARIABLES, rtol=1e-5, rng=0)
    print(p)

    x = np.random.default_rng(1).uniform(*p.domain.T, (2000, 3))
    error = np.sqrt(np.mean((p(x) - reach(x)) ** 2))
    print(f"estimated error {p.error_estimate:.2e}, measured error {error:.2e}")
    print(f"mean {p.mean:.6f}, variance {p.variance:.6f}")
    print(p.sobol_indices())

    ml.save("quick_start.npz", p)


if __name__ == "__main__":
    main()
