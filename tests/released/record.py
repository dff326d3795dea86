"""Record a release: `python record.py FOLDER`, with that release installed."""

import functools
import pickle
import sys
from pathlib import Path

import numpy as np
import surface

import multilattice as ml

CROSS = ml.hyperbolic_cross(2, 4)
DOMAIN = [[0, 2], [-1, 1]]


def wave(x):
    return np.exp(np.cos(np.pi * x[:, 0]) + np.sin(np.pi * x[:, 1]) / 2)


def fitted():
    """Results that later releases must repeat: a small system, and one that stops early."""
    large = ml.approximate(ml.testfunctions.G34(3), ml.hyperbolic_cross(3, 128), rng=0)
    small = ml.approximate(wave, CROSS, domain=DOMAIN, rng=0)
    return {"small": small.coefficients, "large": large.coefficients[::97]}


def record(folder):
    p = ml.approximate(wave, CROSS, domain=DOMAIN, rng=0, checkpoint=folder / "checkpoint")
    ml.save(folder / "wave.npz", p)
    np.savez(folder / "fitted.npz", **fitted())
    objects = {
        "cross": CROSS,
        "ball": ml.l1_ball(2, 2),
        "dyadic": ml.dyadic_cross(2, 2),
        "index_set": ml.IndexSet([[3, 1], [0, -2]]),
        "lattice": p.lattice,
        "approximation": p,
        "sobol": p.sobol_indices(),
        "transform": ml.LatticeTransform(CROSS, p.lattice),
        "design": ml.load(folder / "design_v1.npz"),
        "g34": ml.testfunctions.G34(2),
        "product": ml.testfunctions.TensorProduct(2, np.ones_like, functools.partial(np.equal, 0)),
        "rate": ml.bounds.wiener_rate(2, beta=2),
        "functions": {
            name: getattr(ml, name) for name in ml.__all__ if callable(getattr(ml, name))
        },
    }
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    surface.write(folder / "surface.json")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
