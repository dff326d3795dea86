"""Results of every form on variables of every kind, and points that reach into their tails."""

from functools import cache

import numpy as np
from expansions_oracle import result
from scipy import stats

import multilattice as ml
from multilattice._axes.variables import as_variables
from multilattice._results.approximation import restored
from multilattice._results.mixed import Piece, assembled
from multilattice._results.products import product_expansion
from multilattice._results.sparse import sparse_expansion

VARIABLES = as_variables(
    {
        "angle": ml.Periodic(-1, 2),
        "length": (1, 3),
        "gravity": 9.81,
        "load": stats.norm(1, 0.5),
        "stiffness": stats.lognorm(0.8),
        "gust": stats.t(3),
        "cracks": stats.poisson(3),
        "coat": stats.bernoulli(0.4),
        "material": ml.Categorical(["steel", "brass", "oak"], [0.5, 0.3, 0.2]),
        "bolt": ml.Categorical([12, 8.5]),
        "site": ml.Categorical(["north"]),
    }
)


def f(x):
    angle, length, _, load, stiffness, gust, cracks, coat, material, bolt, _ = x.T
    wave = np.sin(2 * np.pi * angle / 3)
    return np.column_stack(
        [
            np.exp(length + load + wave / 2 + material) * stiffness,
            wave * load * length + np.arctan(gust) + cracks * coat + bolt * (material == 1),
        ]
    )


def points(variables, count=60):
    """Some values lie up to 9 normal scores out."""
    rng = np.random.default_rng(1)
    x = variables.draw(rng.random((count, len(variables.free))))
    for column, axis in enumerate(variables.axes):
        rows = rng.choice(count, 8, replace=False)
        if hasattr(axis, "at_scores"):
            x[rows, column] = axis.at_scores([-9, -7, -5.7, -4.7, 4.7, 5.7, 7, 9])
        elif axis.basis.is_periodic and not axis.is_fixed:
            x[rows, column] += rng.integers(-9, 9, 8) * np.ptp(axis.box)
    return x


def noise(rng, shape, is_real):
    return rng.normal(size=shape) + (0 if is_real else 1j * rng.normal(size=shape))


def sparse(is_real, outputs):
    rng = np.random.default_rng(2)
    rows = rng.integers(0, [3, 5, 7, 7, 7, 4, 2, 3, 2], (150, 9)) * (rng.random((150, 9)) < 0.25)
    rows = np.unique(rows, axis=0)
    values = (noise(rng, (*outputs[::-1], len(rows)), False) * 0.2 ** rows.sum(axis=1)).T
    waves = rows[:, 0] > 0
    if is_real:
        values[~waves] = values[~waves].real
    mirrored = values[waves].conj() if is_real else values[waves] / 3
    rows = np.vstack([rows, rows[waves] * ([-1] + [1] * 8)])
    return sparse_expansion(
        VARIABLES, rows, np.concatenate([values, mirrored]), is_real, error=1e-9
    )


def products(is_real, outputs):
    rng = np.random.default_rng(3)
    factors = [
        (noise(rng, (*outputs[::-1], 3, n), is_real) * 0.2 ** np.arange(n)).T
        for n in (5, 4, 8, 8, 8, 4, 2, 3, 2)
    ]
    factors[0] = factors[0] + 1j * (factors[0] - factors[0][::-1])
    factors[1], factors[2], factors[3] = factors[1] * 1e200, factors[2] * 1e100, factors[3] / 1e300
    return product_expansion(VARIABLES, factors, is_real, error=1e-9)


@cache
def kernel():
    return ml.learn(f, VARIABLES, rtol=0, max_samples=60, model="kernel", rng=0)


def radial():
    """Radial members on two sets of runs, under a logarithm and a root that are both cut off."""
    rng, state = np.random.default_rng(4), kernel()._state()
    state |= {f"{name}_1": state[f"{name}_0"] for name in ("coordinates", "recurrences")}
    state["points_1"] = state["points_0"][:20]
    members, numbers = [], []
    for runs, component, directions in (0, 0, 0), (1, 1, 2), (1, 0, 1):
        parameters = np.append(rng.normal(-2, 0.5, 4 + 9), rng.normal(0, 0.1, 13 * directions))
        weights = rng.normal(size=len(state[f"points_{runs}"]))
        members.append([runs, component, directions, len(parameters), 0])
        numbers += [*parameters, *(weights - weights.mean()), 0, 1, 1]
    own = {"members": members, "numbers": numbers, "terms": np.empty((0, 3), int)}
    own |= {"powers": [0, 0.5], "offsets": [0, 0.5], "tops": [0.2, 0.5], "loadings": np.eye(2)}
    return restored(state | {name: np.array(values) for name, values in own.items()})


def flat_kernel():
    return ml.learn_from(np.linspace(0, 1, 30), np.full(30, 3.0), model="kernel", rng=0)


def complex_kernel():
    def wave(x):
        return np.exp(1j * x[:, 0] * x[:, 1]) + x[:, 2] ** 2 * x[:, 1]

    variables = [(0, 1), (-1, 1), stats.gamma(4)]
    return ml.learn(wave, variables, rtol=0, max_samples=50, model="kernel", rng=0)


def mixed():
    parts = [sparse(True, (1,)), products(True, (1,)), kernel()._expansion]
    pieces = [Piece(a, np.array(b)) for a, b in zip(parts, [[2], [0], [3, 1]], strict=True)]
    return result(assembled(pieces, np.full((2, 2), 1e-9)))


def learned():
    def g(x):
        return np.exp(x[:, 0] / 2) + np.sin(x[:, 1]) * np.log(x[:, 2])

    variables = [stats.norm(), stats.gumbel_r(), stats.loguniform(1, 1e4)]
    return ml.learn(g, variables, rtol=0, max_samples=1500, model="sparse", rng=0)


def fourier():
    box = [(0, 2), (-1, 3)]
    return ml.approximate(ml.testfunctions.G34(2), ml.hyperbolic_cross(2, 16), domain=box, rng=0)


MAKERS = {
    "sparse": lambda: result(sparse(True, ())),
    "complex sparse": lambda: result(sparse(False, (2, 3))),
    "products": lambda: result(products(True, ())),
    "complex products": lambda: result(products(False, (2, 3))),
    "kernel": kernel,
    "radial": radial,
    "flat kernel": flat_kernel,
    "complex kernel": complex_kernel,
    "mixed": mixed,
    "fixed kernel": lambda: kernel().fix({"bolt": 12, "load": 0.7, "cracks": 2}),
    "averaged mixed": lambda: mixed().fix({"material": "oak"}).average("angle", "bolt"),
    "learned": learned,
    "fourier": fourier,
    "constant": lambda: ml.Approximation([[0, 0]], [2.5]),
}


@cache
def named(name):
    return MAKERS[name]()


def assert_same(values, p, x):
    """To rounding, which for a kernel is that of its weights: they cancel."""
    expected = p(x, extrapolate=True)
    sizes = np.abs(expected) + np.median(np.abs(expected), axis=0)
    allowed = 1e-8 if p.model in ("kernel", "mixed") else 1e-11
    assert values.shape == expected.shape
    assert np.max(np.abs(values - expected) / sizes) < allowed
