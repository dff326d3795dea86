"""Which inputs decide how far the top of a mast sways in the year's strongest wind?

The mast is a steel tube with a rectangular section, clamped at its foot. Its inputs are of every
kind: an angle, intervals that the designer may choose from, random loads and a constant. The
script prints the Sobol indices, checks the statistics by Monte Carlo, and draws mast.png.
"""

import matplotlib.pyplot as plt
import numpy as np
from numpy.typing import NDArray
from scipy import stats

import multilattice as ml

VARIABLES = {
    "direction": ml.Periodic(0, 360),  # degrees from the wide side's normal
    "wind speed": stats.gumbel_r(24, 2),  # m/s
    "drag": stats.triang(0.4, 1.7, 0.5),
    "width": (0.28, 0.36),  # m
    "depth": (0.18, 0.22),  # m
    "wall": stats.norm(0.008, 0.0004),  # m
    "stiffness": stats.lognorm(0.04, scale=210e9),  # Pa
    "height": 12.0,  # m
}


def sway(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return the top's deflection along the wind in mm, for each row of inputs."""
    direction, speed, drag, width, depth, wall, stiffness, height = x.T
    pressure = 0.5 * 1.25 * speed**2 * drag

    def bending(across: NDArray[np.float64], along: NDArray[np.float64]) -> NDArray[np.float64]:
        inertia = (across * along**3 - (across - 2 * wall) * (along - 2 * wall) ** 3) / 12
        return 1000 * pressure * across * height**4 / (8 * stiffness * inertia)

    angle = np.radians(direction)
    return bending(width, depth) * np.cos(angle) ** 2 + bending(depth, width) * np.sin(angle) ** 2


def monte_carlo(samples: int) -> NDArray[np.float64]:
    """Return the sway at random inputs."""
    rng = np.random.default_rng(1)
    columns = []
    for entry in VARIABLES.values():
        if isinstance(entry, ml.Periodic):
            columns.append(rng.uniform(entry.low, entry.high, samples))
        elif isinstance(entry, tuple):
            columns.append(rng.uniform(*entry, samples))
        elif isinstance(entry, float):
            columns.append(np.full(samples, entry))
        else:
            columns.append(entry.rvs(samples, random_state=rng))
    return sway(np.column_stack(columns))


def main() -> None:
    p = ml.learn(sway, VARIABLES, rtol=1e-3, rng=0)
    indices = p.sobol_indices()
    print(p, indices, sep="\n\n")
    print(
        "\nthe section as a group: {:.4f} alone, {:.4f} in all".format(
            *indices.of("width", "depth", "wall")
        )
    )
    print(f"direction with wind speed: {indices.second_order[0, 1]:.4f}")

    runs = monte_carlo(400_000)
    print(f"\nmean {p.mean:.3f} mm, deviation {np.sqrt(p.variance):.3f} mm")
    print(f"Monte Carlo with {len(runs):,} runs: {runs.mean():.3f} mm, {runs.std():.3f} mm")

    figure, axes = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
    ml.plot.convergence(p, ax=axes[0])
    ml.plot.sobol(indices, ax=axes[1])
    ml.plot.section(p, ("direction", "wind speed"), ax=axes[2])
    figure.savefig("mast.png", dpi=80)


if __name__ == "__main__":
    main()
