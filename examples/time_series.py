"""A whole study of a time series: how does a machine on a spring move after a sudden load?

It prints one Sobol table for all 200 times, and writes report.html with the plots.
"""

import subprocess
import sys

import numpy as np
from numpy.typing import NDArray
from scipy import stats

import multilattice as ml

TIMES = np.arange(200) / 100  # s
VARIABLES = {
    "mass": (90, 110),  # kg
    "stiffness": stats.lognorm(0.05, scale=9000),  # N/m
    "load": stats.norm(500, 40),  # N
    "damping": (250, 450),  # N s/m
}


def deflection(x: NDArray[np.float64]) -> NDArray[np.float64]:
    """Return it in mm, with a row per run and a column per time. The first column is zero."""
    mass, stiffness, load, damping = x.T[:, :, np.newaxis]
    decay = damping / (2 * mass)
    rate = np.sqrt(stiffness / mass - decay**2)
    swing = np.cos(rate * TIMES) + decay / rate * np.sin(rate * TIMES)
    return np.asarray(1000 * load / stiffness * (1 - np.exp(-decay * TIMES) * swing))


p = ml.learn(deflection, VARIABLES, rtol=0.02, model="sparse", rng=0)
p = p.with_output_names([f"t={t}" for t in TIMES])
print(f"the chance of over 100 mm at 0.33 s: {p.output('t=0.33').probability(above=100):.3f}")
ml.save("deflection.npz", p)
command = ["multilattice", "info", "deflection.npz", "--report", "report.html", "--force"]
subprocess.run([sys.executable, "-m", *command], check=True)
