"""Record what `learn` stores: `python record_learning.py FOLDER`, with that release installed."""

import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import surface
from scipy import stats

import multilattice as ml

VARIABLES = {
    "angle": ml.Periodic(0, 360),
    "length": (0.8, 1.2),
    "gravity": 9.81,
    "load": stats.norm(10, 1),
    "wear": stats.beta(2, 5, scale=0.3),
}
BOX = [(0, 1), (-1, 2), (3, 4)]
# The last two lie beyond the nodes of the load.
POINTS = np.array(
    [[30, 0.9, 9.81, 10.5, 0.1], [200, 1.2, 9.81, 15.2, 0.25], [5, 1, 9.81, 4.9, 0.02]]
)


def torque(x):
    angle, length, gravity, load, wear = x.T
    return np.exp(load / 8 - wear) * (2 + np.sin(np.radians(angle))) * length + gravity


def two_outputs(x):
    return np.column_stack([torque(x), 1j * x[:, 1] * x[:, 3]])


def slope(x):
    return np.exp(x[:, 0] * x[:, 1] / x[:, 2])


def facts(p):
    """All that a stored result must give again."""
    indices = p.sobol_indices()
    x = POINTS if p.dim == len(VARIABLES) else np.array([[0.3, 0.7]])
    return {
        "values": p(x),
        "gradient": p.gradient(x),
        "mean": p.mean,
        "variance": p.variance,
        "error_estimate": p.error_estimate,
        "history": p.history.error_estimate,
        **shares(indices),
    }


def shares(indices):
    return {
        "first_order": indices.first_order,
        "total": indices.total,
        "second_order": indices.second_order,
        "group": np.array(indices.of(0, 1)),
    }


def half_told(variables, f):
    """Of 150 runs, every third is still out, and two have failed."""
    learner = ml.Learner(variables, rng=7)
    points = learner.ask(150)
    values = f(points)
    values[[1, 4]] = np.nan
    told = np.arange(len(points)) % 3 > 0
    learner.tell(values[told], points=points[told])
    learner.ask(5)
    return learner, points


def noisy_study():
    """Its plan has lattices and close pairs."""
    learner, rng, points = ml.Learner([(0, 1)], model="sparse", rng=3), np.random.default_rng(0), []

    def f(x):
        points.append(x.copy())
        return x[:, 0] + rng.standard_normal(len(x))

    with warnings.catch_warnings(action="ignore"):
        learner.run(f)
    return learner, np.concatenate(points)


def record(folder):
    spend = {"rtol": 0, "max_samples": 120, "rng": 0}
    results = {
        "sparse": ml.learn(two_outputs, VARIABLES, model="sparse", **spend),
        "products": ml.learn(torque, VARIABLES, model="products", **spend),
        "complex_products": ml.learn(two_outputs, VARIABLES, model="products", **spend),
        "periodic": ml.learn(ml.testfunctions.G34(2), [ml.Periodic()] * 2, model="sparse", **spend),
    }
    studies = {"half_told": half_told(VARIABLES, torque), "on_a_box": half_told(BOX, slope)}
    studies["noisy"] = noisy_study()
    expected = {f"{name}.points": points for name, (_, points) in studies.items()}
    for name, p in results.items():
        ml.save(folder / f"{name}.npz", p)
        expected |= {f"{name}.{fact}": value for fact, value in facts(p).items()}
    for name, (learner, _) in studies.items():
        ml.save(folder / f"{name}.npz", learner)
    np.savez_compressed(folder / "expected.npz", **expected)
    ml.learn(torque, VARIABLES, rtol=1e-2, rng=0, checkpoint=folder / "checkpoint")
    sparse, histogram = results["sparse"], ml.Learner([stats.rv_histogram(([1], [2, 3]))])
    objects = {
        "results": results,
        "indices": {name: p.sobol_indices() for name, p in results.items()},
        "learner": studies["half_told"][0],
        "variables": sparse.variables,
        "table": pickle.loads(pickle.dumps(histogram.variables))["x0"],
        "history": sparse.history,
        "index_set": sparse.index_set,
        "lattice": ml.Lattice([1, 5], 13),
        "given": ml.Approximation([[0], [1]], [2, 3]),
        "periodic": ml.Periodic(0, 360),
        "warning": ml.ConvergenceWarning("short"),
        "functions": {
            name: getattr(ml, name) for name in ml.__all__ if callable(getattr(ml, name))
        },
        "plots": {name: getattr(ml.plot, name) for name in ml.plot.__all__},
    }
    (folder / "objects.pickle").write_bytes(pickle.dumps(objects))
    surface.write(folder / "surface.json")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
